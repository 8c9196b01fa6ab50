"""Augmentation, on the training device, from torch's random generator."""

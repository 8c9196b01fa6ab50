"""Scoring episodes and runs against rhythm annotations, and against the labels of two challenges."""

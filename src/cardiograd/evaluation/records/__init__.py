"""Scoring a model that labels whole records."""

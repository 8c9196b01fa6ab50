"""Statements for whole records."""

"""Atrial and ventricular fibrillation, and what tells them from other rhythms."""

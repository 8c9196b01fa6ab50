"""Labels for whole records, from a network."""

"""The monitor, which takes a stream and not a record."""

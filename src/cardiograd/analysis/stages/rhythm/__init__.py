"""The rhythm of a record, as episodes."""

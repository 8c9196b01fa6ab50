"""The local page for looking through a record and correcting it."""

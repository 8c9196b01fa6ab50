"""The beats of a record, their classes and the signal's quality."""

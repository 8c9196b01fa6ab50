"""The ST segment."""

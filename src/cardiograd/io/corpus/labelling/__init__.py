"""The labels of records: where they come from, and what they mean."""

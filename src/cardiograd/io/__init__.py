"""Files to records, results to files, and database download."""

from cardiograd.io.reader import read

__all__ = ["read"]

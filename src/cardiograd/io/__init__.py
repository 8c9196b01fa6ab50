"""Files to records, results to files, and database download."""

from cardiograd.io.discovery import read_records
from cardiograd.io.formats.table import register_format
from cardiograd.io.reader import read

__all__ = ["read", "read_records", "register_format"]

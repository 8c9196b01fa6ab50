"""Prepared corpora: records in memory-mapped shards, with their labels. docs/formats.md describes the files."""

from cardiograd.io.corpus.reader import Corpus, Entry

__all__ = ["Corpus", "Entry"]

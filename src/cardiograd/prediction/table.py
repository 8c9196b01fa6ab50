"""The rows of `predictions.parquet`."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from cardiograd.errors import ConfigError

FORMAT_VERSION = 1
_OWN_COLUMNS = ("record", "reason", "outside", "warnings", "lead_set", "embedding")


def schema_of(outputs: Sequence[str], features: int) -> pa.Schema:
    if taken := sorted(set(outputs) & set(_OWN_COLUMNS)):
        raise ConfigError(
            f"The model has an output {taken[0]!r}, which is a column of the table. Give it another name."
        )
    texts = [(name, pa.string()) for name in ("reason", "outside", "warnings", "lead_set")]
    embedding = [("embedding", pa.list_(pa.float32()))] * (features > 0)
    return pa.schema([("record", pa.string()), *((name, pa.float32()) for name in outputs), *texts, *embedding])


class Block:
    """A run of a source's records, while their results come in.

    Attributes:
        values: (record, value): the model's outputs, and then its features.
    """

    def __init__(self, rows: range, names: Sequence[str], outputs: int, features: int) -> None:
        self.rows, self.names, self._outputs = rows, names, outputs
        self.values = np.full((len(rows), outputs + features), np.nan, np.float32)
        self.reasons: list[str | None] = [None] * len(rows)
        self.outside: list[str | None] = [None] * len(rows)
        self.warnings: list[str | None] = [None] * len(rows)
        self.lead_sets: list[str | None] = [None] * len(rows)

    def read_as(self, row: int, lead_set: str) -> None:
        self.lead_sets[row - self.rows.start] = lead_set

    def refuse(self, rows: Iterable[int], reason: str) -> None:
        for row in rows:
            self.reasons[row - self.rows.start] = reason
            self.lead_sets[row - self.rows.start] = None

    def warn(self, row: int, warnings: Sequence[str]) -> None:
        self.warnings[row - self.rows.start] = " ".join(warnings) or None

    def table(self, schema: pa.Schema) -> pa.Table:
        """A record with a reason has nulls for its values."""
        refused = np.array([own is not None for own in self.reasons])
        outputs = [pa.array(own, mask=refused) for own in np.ascontiguousarray(self.values[:, : self._outputs].T)]
        columns = [
            _texts(self.names),
            *outputs,
            *map(_texts, (self.reasons, self.outside, self.warnings, self.lead_sets)),
        ]
        if "embedding" in schema.names:
            features = self.values[~refused, self._outputs :]
            ends = np.append(0, np.cumsum(~refused) * features.shape[1]).astype(np.int32)
            columns.append(pa.ListArray.from_arrays(ends, features.ravel(), mask=pa.array(refused)))
        return pa.Table.from_arrays(columns, schema=schema)


def _texts(texts: Sequence[str | None]) -> pa.Array:
    """A file's name need not be UTF-8, which Parquet's text must be."""
    return pa.array([own and own.encode(errors="backslashreplace") for own in texts], pa.binary()).cast(pa.string())

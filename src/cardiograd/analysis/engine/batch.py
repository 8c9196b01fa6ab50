"""The records that a stage is given."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple, TypeVar, overload

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from cardiograd.analysis.engine.devices import to_device
from cardiograd.analysis.engine.pieces import Grid, Piece, pieces
from cardiograd.analysis.engine.stage import Skipped, Stage
from cardiograd.analysis.engine.threads import ahead, prefetched
from cardiograd.errors import ConfigError
from cardiograd.io.beat_list import BeatList
from cardiograd.io.events import Conditions
from cardiograd.io.reader import Opened
from cardiograd.record import AnyRecord, Record, with_leads

Result = TypeVar("Result")
# The samples of a file that only lists beats are milliseconds.
LIST_FS = 1000.0


class Signals(NamedTuple):
    """`x` is (record, lead, time) in mV. Where the records' `lengths` differ, each holds its last value to the end."""

    x: Tensor
    lengths: Tensor | None


class Span(NamedTuple):
    """Of the record in `row`. `leads` None stands for all."""

    row: int
    start: int
    stop: int
    leads: tuple[int, ...] | None = None


class Round(NamedTuple):
    """A piece of each record that is long enough to have one more."""

    rows: list[int]
    pieces: list[Piece]
    signals: Signals


@dataclass(frozen=True)
class Threads:
    """Whether a long record is read ahead, and how many of its pieces are analysed side by side."""

    read_ahead: bool = False
    side_by_side: int = 0


class Entry:
    """A file on its way through the stages."""

    def __init__(self, opened: Opened) -> None:
        self.opened, self.record = opened, opened.record
        self.results: dict[str, Any] = {}

    def add(self, stage: str, result: Any) -> None:
        self.results[stage] = result
        if self.record is not None and (kept := getattr(result, "kept_leads", None)) is not None:
            self.record = with_leads(self.record, kept)
            vars(self).pop("_whole", None)

    @property
    def duration_s(self) -> float:
        return self.opened.duration_s

    def samples(self, start: int, stop: int) -> NDArray[np.float32]:
        assert self.record is not None
        return self._whole[:, start:stop] if isinstance(self.record, Record) else self.record.piece(start, stop).numpy()

    @cached_property
    def _whole(self) -> NDArray[np.float32]:
        assert isinstance(self.record, Record)
        return self.record.signal.numpy(force=True)


class Batch:
    """Records of one rate and one set of leads.

    Attributes:
        records: A long one stays in its file, so take the signal from `signals` or `samples`.
        lengths: Of each, in samples.
        device: Where the work is to be done.
    """

    def __init__(
        self,
        entries: Sequence[Entry],
        device: torch.device,
        threads: Threads | None = None,
        needs: Sequence[str] | None = None,
    ) -> None:
        self._entries, self.device, self._threads, self._needs = entries, device, threads or Threads(), needs
        self.records: list[AnyRecord] = [entry.record for entry in entries if entry.record is not None]
        self.fs, self.leads = (self.records[0].fs, self.records[0].leads) if self.records else (LIST_FS, ())
        self.durations_s = [entry.duration_s for entry in entries]
        self.lengths = [round(duration_s * self.fs) for duration_s in self.durations_s]

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def listed_beats(self) -> list[BeatList | None]:
        """Those that came with each file, and stand in for detection."""
        return [entry.opened.beats for entry in self._entries]

    @property
    def conditions(self) -> list[Conditions]:
        """Of each record, from `input.events`."""
        return [entry.opened.conditions for entry in self._entries]

    @overload
    def results(self, stage: type[Stage[Result]]) -> list[Result | Skipped]: ...
    @overload
    def results(self, stage: str) -> list[Any]: ...
    def results(self, stage: type[Stage[Any]] | str) -> list[Any]:
        """Of an earlier stage, for each record."""
        name = stage if isinstance(stage, str) else stage.name
        if self._needs is not None and name not in self._needs:
            raise ConfigError(f"A stage reads the results of {name!r}. Name it among the stage's needs.")
        return [entry.results[name] for entry in self._entries]

    def subset(self, rows: Sequence[int]) -> "Batch":
        return Batch([self._entries[row] for row in rows], self.device, self._threads, self._needs)

    def samples(self, row: int, start: int, stop: int) -> NDArray[np.float32]:
        """(lead, time) of one record, on the host. It must not be changed."""
        return self._entries[row].samples(start, stop)

    def signals(self, spans: Sequence[Span] | None = None) -> Signals:
        """On the device: the whole records, or `spans` of them."""
        spans = [Span(row, 0, length) for row, length in enumerate(self.lengths)] if spans is None else spans
        return self._sent(*self._stacked(spans))

    def in_pieces(
        self,
        work: Callable[[Round], Result],
        leads: Mapping[int, int | tuple[int, ...]] | None = None,
        grid: Grid | None = None,
    ) -> Iterator[Result]:
        """`work` on the first piece of every record, then on the second, and so on.

        Args:
            leads: The rows to take, each with its one lead, or with as many as the others have. None takes all of both.
            grid: How the records are cut; by default as the networks for beats need it.
        """
        rows = list(range(len(self)) if leads is None else leads)
        of_row = {row: own if isinstance(own, tuple) else (own,) for row, own in (leads or {}).items()}
        rounds = list(zip_longest(*(pieces(self.lengths[row], self.fs, grid) for row in rows)))

        def read(own: Sequence[Piece | None]) -> tuple[dict[int, Piece], Any]:
            taken = {row: piece for row, piece in zip(rows, own, strict=True) if piece}
            spans = [Span(row, p.first, p.last, of_row.get(row)) for row, p in taken.items()]
            return taken, self._stacked(spans)

        @torch.no_grad()
        def send(item: tuple[dict[int, Piece], Any]) -> Result:
            taken, stacked = item
            return work(Round(list(taken), list(taken.values()), self._sent(*stacked)))

        threads, decoded = self._threads if len(rounds) > 1 else Threads(), map(read, rounds)
        return ahead(send, prefetched(decoded) if threads.read_ahead else decoded, threads.side_by_side)

    def _stacked(self, spans: Sequence[Span]) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
        lengths = np.array([span.stop - span.start for span in spans])
        x = np.empty((len(spans), len(spans[0].leads or self.leads), lengths.max()), np.float32)
        for target, (row, start, stop, leads) in zip(x, spans, strict=True):
            own = self.samples(row, start, stop)[slice(None) if leads is None else list(leads)]
            target[:, : stop - start], target[:, stop - start :] = own, own[:, -1:]
        return x, lengths

    def _sent(self, x: NDArray[np.float32], lengths: NDArray[np.int64]) -> Signals:
        is_even = lengths.min() == lengths.max()
        return Signals(to_device(x, self.device), None if is_even else to_device(lengths, self.device))


def batch_of(record: AnyRecord, device: torch.device, **results: object) -> Batch:
    """For running a stage by itself, on the `results` that it needs."""
    entry = Entry(Opened(record.name, record))
    entry.results |= results
    return Batch([entry], device)

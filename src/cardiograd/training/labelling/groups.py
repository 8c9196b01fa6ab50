"""Records of a corpus in batches."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from cardiograd.io.corpus import Corpus, Entry

FIBRILLATING = frozenset({"AFIB", "AFLT", "A"})
_GROUP_SAMPLES = 1 << 20


def alike_groups(corpus: Corpus, entries: Sequence[Entry]) -> Iterator[tuple[list[Entry], Tensor]]:
    """Records of one rate, length and set of leads, with their signals (batch, lead, time)."""
    kinds = defaultdict(list)
    for entry in entries:
        kinds[entry.fs, entry.length, tuple(entry.leads)].append(entry)
    for (_, length, leads), alike in kinds.items():
        size = max(_GROUP_SAMPLES // (length * len(leads)), 1)
        for group in (alike[first : first + size] for first in range(0, len(alike), size)):
            yield group, torch.from_numpy(corpus.signals(np.array([entry.row for entry in group])))

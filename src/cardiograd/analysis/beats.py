"""The beats of a record, as configured."""

import numpy as np
import torch
from torch import nn

from cardiograd.analysis.composition import validate
from cardiograd.analysis.config import BeatsConfig, choose_device
from cardiograd.analysis.results import BeatsResult
from cardiograd.analysis.strips import example_strips
from cardiograd.ecg import PanTompkins, PanTompkinsSettings, detect_beats
from cardiograd.ecg.beats.detect import MIN_RATE_HZ
from cardiograd.ecg.dead_spans import bridge_dead_spans
from cardiograd.errors import InputError
from cardiograd.io.leads import normalise_lead
from cardiograd.record import Record


class BeatFinder:
    """Holds the detector between records."""

    def __init__(self, config: BeatsConfig) -> None:
        self.lead = config.input.lead
        self.device = choose_device(config.device)
        options = {key: value for key, value in config.detector.items() if key != "method"}
        self.detector: nn.Module = PanTompkins(validate(options, PanTompkinsSettings))

    @torch.no_grad()
    def __call__(self, record: Record) -> BeatsResult:
        if record.fs < MIN_RATE_HZ:
            raise InputError(
                f"{record.name}: {record.fs:g} Hz is too slow for an ECG. Give {MIN_RATE_HZ:g} Hz or more."
            )
        lead = 0 if self.lead is None else lead_index(record, self.lead)
        x = record.signal[lead].to(self.device).view(1, 1, -1)
        samples = detect_beats(x, record.fs, self.detector).samples[0]
        _, dead = bridge_dead_spans(x[0, 0], record.fs)
        dead_before = torch.zeros_like(samples) if dead is None else dead.cumsum(0)[samples]
        after_gap = (dead_before.diff(prepend=dead_before[:1]) > 0).cpu().numpy()

        time_s = samples.cpu().numpy() / record.fs
        rr_s = np.diff(time_s)[~after_gap[1:]]
        labels = np.full(len(time_s), "Q")
        return BeatsResult(
            lead=record.leads[lead],
            samples=samples.cpu().numpy(),
            time_s=time_s,
            labels=labels,
            after_gap=after_gap,
            mean_hr_bpm=float(60 / rr_s.mean()) if len(rr_s) else None,
            unreadable_s=0.0 if dead is None else int(dead.sum()) / record.fs,
            strips=example_strips(record.signal[lead], record.fs, time_s),
        )


def lead_index(record: Record, lead: int | str) -> int:
    names = [normalise_lead(name).casefold() for name in record.leads]
    if isinstance(lead, int) and 0 <= lead < len(names):
        return lead
    if (name := normalise_lead(str(lead)).casefold()) in names:
        return names.index(name)
    raise InputError(
        f"{record.name}: has no live ECG lead {lead!r}. Set input.lead to one of {', '.join(record.leads)}, "
        f"or to an index from 0 to {len(names) - 1}."
    )

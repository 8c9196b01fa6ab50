import numpy as np
import pytest
import torch

import cardiograd
from cardiograd import ecg, simulate
from cardiograd.episodes import inside, overlaps, spans_among
from cardiograd.simulate.other_signals import fibrillation

FS = 250
NOISE = simulate.Noise(mains_uv=5, baseline_uv=40, muscle_uv=6)


def lead(duration_s, *rhythm, **options):
    own = simulate.Rhythm(*rhythm, **options)
    return simulate.ecg(duration_s=duration_s, fs=FS, rhythm=own, noise=NOISE, seed=5).signal[0, 0]


def watched(x, fs=FS, **settings):
    """The alarms' times and kinds, the episodes, and a mask of the stored signal."""
    feed = ecg.MonitorFeed(ecg.Monitor(fs, enrolment_s=10, alarms=ecg.Alarms(**settings)), in_bulk=True)
    events, stored = [*feed.push(x[None]), *feed.finish()], np.zeros(len(x), bool)
    for start, stop in (span for own in events for span in own.spans):
        stored[start:stop] = True
    alarms = [(alarm.sample / fs, alarm.kind) for own in events for alarm in own.alarms]
    return alarms, [episode for own in events for episode in own.episodes], stored


EVENTS = {
    "vf": (lambda: torch.from_numpy(0.4 * fibrillation(60, FS, np.random.default_rng(11))).float(), 8),
    "pause": (lambda: lead(61, asystole_s=(0, 61))[: 60 * FS], 8),
    "vt": (lambda: lead(60, "vt", 170), 8),
    "af": (lambda: lead(60, "af", 95), 20),
    "bradycardia": (lambda: lead(60, "sinus", 32), 20),
    "tachycardia": (lambda: lead(60, "sinus", 165, 0, 0), 12),
    "unreadable": (lambda: torch.full((60 * FS,), torch.nan), 3),
}


@pytest.mark.parametrize("kind", EVENTS)
def test_an_alarm_comes_in_time_and_its_signal_is_kept(kind):
    make, latest_s = EVENTS[kind]
    alarms, episodes, stored = watched(torch.cat([lead(60), make(), lead(60)]))
    assert 60 < next(time_s for time_s, own in alarms if own == kind) <= 60 + latest_s
    found = spans_among(episodes, kind)
    assert overlaps(found, np.array([[60, 120]])).sum() > 0.8 * max(60, np.diff(found).sum())
    assert all(own.duration_s < 6 for own in episodes if own.kind != kind)
    assert stored[inside(np.arange(len(stored)) / FS, found)].mean() > 0.95
    assert stored[20 * FS : 55 * FS].mean() < 0.2


def test_ectopy_raises_nothing():
    assert watched(lead(200, s_share=0.15, v_share=0.15))[0] == []


def test_a_lead_that_is_off_is_no_asystole():
    x = lead(60)
    x[30 * FS : 45 * FS] = x[30 * FS].item()
    assert {kind for _, kind in watched(x)[0]} == {"unreadable"}


def test_the_step_keeps_its_four_outputs_and_its_state_ends_with_the_alarms():
    monitor = ecg.Monitor(FS)
    state = monitor.initial_state()
    for chunk in lead(12, "vt", 180)[None].split(monitor.chunk, -1):
        beats, labels, keep, state = monitor(chunk, state)
    assert (beats.shape, labels.shape, keep.shape) == ((1, 1), (1, 1), (1, 2))
    assert monitor.raised(state).nonzero()[:, 1].tolist() == [1]


def test_real_asystole_is_raised_within_eight_seconds(data):
    # Its last beat is at 295.1 s, and it ends at 300.
    alarms = watched(cardiograd.read(data / "challenge-2015/a142s").signal[0, 200 * FS :])[0]
    assert [time_s for time_s, kind in alarms if kind == "pause"] == pytest.approx([99.5], abs=0.5)

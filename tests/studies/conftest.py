"""Three simulated hospitals that name their diagnoses in three ways."""

import json

import numpy as np
import pytest
import torch
import wfdb

import cardiograd
from cardiograd import simulate
from cardiograd.record import TWELVE_LEADS

QUICK = ["trainer.enable_progress_bar=false", "trainer.accelerator=cpu", "task.batch_size=16", "steps_per_epoch=6"]
SMALL = ["experiment=scratch", "model.widths=[16]", "model.blocks=1", "trainer.max_epochs=2"]


def hearts(count, seed):
    """The odd ones are in AF."""
    rhythms = simulate.Rhythm("sinus", 60), simulate.Rhythm("af", 120)
    each = [
        simulate.ecg(duration_s=10, fs=100, batch=count // 2, leads="twelve", rhythm=own, seed=2 * seed + n).signal
        for n, own in enumerate(rhythms)
    ]
    return torch.stack(each, 1).flatten(0, 1).numpy()


@pytest.fixture(scope="session")
def array_corpus():
    def make(folder, x, table, fs=100, **options):
        folder.parent.mkdir(parents=True, exist_ok=True)
        np.save(folder.with_suffix(".npy"), x)
        rows = zip(range(len(x)), *table.values(), strict=True)
        folder.with_suffix(".csv").write_text("\n".join(",".join(map(str, own)) for own in [["record", *table], *rows]))
        about = {"fs": fs, "units": "mV"} | options.pop("input", {})
        return cardiograd.prepare(
            folder.with_suffix(".npy"), folder, labels=folder.with_suffix(".csv"), input=about, **options
        )

    return make


@pytest.fixture(scope="session")
def coded_records():
    """WFDB records with the comments of Challenge 2021, from their names and codes."""

    def write(folder, codes, seed=0):
        folder.mkdir(parents=True)
        for n, ((name, own), x) in enumerate(zip(codes.items(), hearts(len(codes) + 1, seed), strict=False)):
            comments = [f"Age: {30 + n % 50}", f"Sex: {('Male', 'Female')[n // 2 % 2]}", f"Dx: {own}"]
            about = {"fmt": ["16"] * 12, "adc_gain": [1000] * 12, "baseline": [0] * 12, "comments": comments}
            wfdb.wrsamp(name, 100, ["mV"] * 12, list(TWELVE_LEADS), x.T.astype(float), write_dir=str(folder), **about)
        return folder

    return write


@pytest.fixture(scope="session")
def hospitals(tmp_path_factory, array_corpus, coded_records):
    """`north` has SNOMED codes and one of its own, `south` CODE's columns, and `west` exclusive names."""
    home = tmp_path_factory.mktemp("hospitals")
    codes = {f"n{n:02}": ("426177001,99999999", "164889003")[n % 2] for n in range(60)}
    cardiograd.prepare(coded_records(home / "raw", codes), home / "north", workers=1)
    array_corpus(home / "south", hearts(40, 1), {"AF": np.arange(40) % 2, "LBBB": np.arange(40) // 2 % 2})
    array_corpus(home / "west", hearts(40, 2), {"rhythm": ["SB", "AFIB"] * 20, "site": ["old"] * 20 + ["new"] * 20})
    return home


@pytest.fixture
def train(cli, tmp_path):
    """Gives the run's metrics, and what it printed."""

    def run(root, *words, out="run", recipe=SMALL):
        status, printed, errors = cli("train", *QUICK, *recipe, f"data.root={root}", f"out={tmp_path / out}", *words)
        assert status == 0, errors
        return json.loads((tmp_path / out / "metrics.json").read_text()), printed

    return run

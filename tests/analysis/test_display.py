"""Results in a few lines."""

import re
from dataclasses import replace

import pytest
import torch

import cardiograd
from cardiograd import simulate
from cardiograd.analysis import display


@pytest.fixture(scope="module")
def truth():
    return simulate.ecg(duration_s=10, fs=500, leads="twelve", rhythm=simulate.Rhythm("af", 90))


@pytest.fixture(scope="module")
def result(truth):
    return replace(cardiograd.analyze(truth.record(), report=False), name="<b>a")


def test_it_says_what_was_found_and_no_more(truth, result):
    text = display.text(result)
    assert f"Beats: {truth.mask.sum()} beats at" in text
    assert "Rhythm: atrial fibrillation or flutter" in text
    assert not re.search(r"PR \d|SDNN|\.hypotension", text)
    assert len(text.splitlines()) < 10


def test_text_is_escaped_and_a_long_list_is_cut(result):
    for html in (display.html(result), display.html_of_many([result])):
        assert "&lt;b&gt;a" in html
        assert "<b>a" not in html
    assert display.html_of_many([result] * 1000).count("&lt;b&gt;a") == 10
    assert display.text_of_many([result] * 1000).startswith("Analyses of 1,000 records")
    assert display.text_of_many([]) == "Analyses of 0 records"


def test_a_record_without_beats_has_no_rate():
    text = display.text(cardiograd.analyze(cardiograd.Record(torch.zeros(2500), 250)))
    assert "0 beats" in text
    assert "bpm" not in text

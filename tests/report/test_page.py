import re

import pytest

import cardiograd
from cardiograd import simulate
from cardiograd.report.page import render_report


def test_text_from_a_file_stays_text_and_nothing_is_fetched():
    hostile = '<script>alert("$x^$")</script>'
    x = simulate.ecg(duration_s=130, fs=250).signal[0]
    record = cardiograd.Record(x, 250, [hostile], name=hostile, comments=[hostile], warnings=[hostile])
    html = render_report(cardiograd.analyze(record)).decode()
    assert "<script" not in html
    assert html.count("&lt;script&gt;") >= 5
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="\s*([^"]*)', html))


@pytest.mark.parametrize(("duration_s", "reason"), [(0.5, "too few"), (2, "too few"), (10, "needs 110 s")])
def test_a_short_record_says_what_is_absent(duration_s, reason):
    html = render_report(cardiograd.analyze(simulate.ecg(duration_s=duration_s, fs=250).record())).decode()
    assert reason in html
    assert not re.search(r">[^<]*\b(nan|None)\b", html)

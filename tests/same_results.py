"""Two analyses of one record, compared in all that they write."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cardiograd.analysis import Skipped
from cardiograd.analysis.output.record_files import summary, tables_of

# A NARX fit stops after 500 steps, wherever rounding has led it by then.
ROUGH = ("aiqp_narx.csv", "converged", "restart_spread")


def assert_same(ours, theirs, only=None):
    """`only` names one analysis."""
    if only:
        ours, theirs = (_alone(own, only) for own in (ours, theirs))
    found, expected = (leaves(summary(result) | {"config": 0, "device": 0}) for result in (ours, theirs))
    assert list(found) == list(expected)
    for path, value in expected.items():
        share = 0.03 if "narx" in path else 1e-3
        is_close = isinstance(value, float) and isinstance(found[path], float)
        is_close = is_close and abs(found[path] - value) <= max(share * abs(value), 1e-3)
        assert is_close or found[path] == value, (path, found[path], value)
    found, expected = tables_of(ours), tables_of(theirs)
    assert {name: list(table) for name, table in found.items()} == {name: list(own) for name, own in expected.items()}
    for name in expected.keys() - ROUGH:
        for key, column in expected[name].items():
            if column.dtype.kind == "f":
                np.testing.assert_allclose(found[name][key], column, rtol=1e-3, atol=2e-3, err_msg=f"{name} {key}")
            else:
                assert found[name][key].tolist() == column.tolist(), (name, key)


def _alone(result, name):
    others = {key: Skipped("not compared") for key in result.results if key not in (name, "beats")}
    return replace(result, results=result.results | others, warnings=())


def assert_same_table(ours, theirs):
    """Two from `predict`."""
    # In hundreds of years, an age has the range of a probability.
    ours, theirs = (own.assign(age=own["age"] / 100) if "age" in own else own for own in (ours, theirs))
    pd.testing.assert_frame_equal(
        *(own.drop(columns="embedding", errors="ignore") for own in (ours, theirs)), atol=1e-3
    )
    for found, expected in zip(ours.get("embedding", ()), theirs.get("embedding", ()), strict=True):
        assert (found is None) == (expected is None)
        if expected is not None:
            np.testing.assert_allclose(found, expected, atol=1e-3)


def leaves(tree, path=()):
    if not isinstance(tree, dict | list | tuple):
        return {path: tree}
    items = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {at: leaf for key, own in items if key not in ROUGH for at, leaf in leaves(own, (*path, key)).items()}

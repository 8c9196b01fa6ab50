"""Two analyses of one record, compared in all that they write."""

import numpy as np
import pytest

from cardiograd.analysis.engine.outputs import summary, tables_of

# A NARX fit stops after 500 steps, wherever rounding has led it by then.
ROUGH = ("aiqp_narx.csv", "converged", "restart_spread")


def assert_same(ours, theirs):
    found, expected = (leaves(summary(result) | {"config": 0, "device": 0}) for result in (ours, theirs))
    assert list(found) == list(expected)
    for path, value in expected.items():
        share = 0.03 if "narx" in path else 1e-3
        assert found[path] == (pytest.approx(value, share, 1e-3) if isinstance(value, float) else value), path
    found, expected = tables_of(ours), tables_of(theirs)
    assert {name: list(table) for name, table in found.items()} == {name: list(own) for name, own in expected.items()}
    for name in expected.keys() - ROUGH:
        for key, column in expected[name].items():
            if column.dtype.kind == "f":
                np.testing.assert_allclose(found[name][key], column, rtol=1e-3, atol=2e-3, err_msg=f"{name} {key}")
            else:
                assert found[name][key].tolist() == column.tolist(), (name, key)


def leaves(tree, path=()):
    if not isinstance(tree, dict | list | tuple):
        return {path: tree}
    items = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {at: leaf for key, own in items if key not in ROUGH for at, leaf in leaves(own, (*path, key)).items()}

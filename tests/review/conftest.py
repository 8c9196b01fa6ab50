import pytest

from tests.review.reviewed import FS, TRUTH


@pytest.fixture
def results(cli, write_wfdb, tmp_path):
    """Of one record, a, whose ventricular beats have one shape."""
    record = write_wfdb("in/a", TRUTH.signal[0], FS)
    assert cli("analyze", record, "--out", tmp_path / "out", "analyses=[hrv,beat_shapes]")[0] == 0
    return tmp_path / "out"

"""Truncated or altered files give a clear error or a record, in bounded memory, and never name the patient."""

import re
import tracemalloc
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cardiograd
from cardiograd.errors import CardiogradError
from tests.io import hospital_files as files

MOST_BYTES = 64 << 20
PERSONAL = (files.NAME[-4:], files.PATIENT_ID, files.REMARK)
WRITERS = {
    **{kind: getattr(files, kind) for kind in ("muse", "cardiosoft", "sapphire", "mortara", "aecg", "dicom")},
    **{kind: getattr(files, kind) for kind in ("scp", "ishne", "kardia", "biopac")},
    "philips": lambda x: files.philips(x).decode("utf-16").encode(),
    "philips_1.03": lambda x: files.philips(x, "1.03", "Plain").decode("utf-16").encode(),
    "scp_without_sums": lambda x: _without_sums(files.scp(x, "own", marks=(100,))),
    "kardia_without_sums": lambda x: files.kardia(x, lambda _: 0),
    "biopac_compressed": lambda x: files.biopac_of([("ECG", "mV", 1, 2, x["II"])], compressed=True),
}
XML = ["muse", "cardiosoft", "sapphire", "mortara", "aecg", "philips", "philips_1.03"]
EXTREMES = [b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\x00\x00\x00\x80", b"\xff\x7f", b"\x01"]
VALUES = ["", "0", "-1", "1e-300", "1e300", "nan", "999999999", f"{files.NAME} {files.PATIENT_ID} {files.REMARK}"]


def _without_sums(scp):
    """So that damage gets past them, to the decoder."""
    content = bytearray(scp)
    for pointer in range(22, 6 + scp[10], 10):
        content[int.from_bytes(scp[pointer + 6 : pointer + 10], "little") - 1] ^= 1
    return bytes(content)


@cache
def sound(kind):
    return WRITERS[kind](files.only(leads := files.simulated(), leads, slice(250)))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Libraries are imported here, before memory is counted."""
    path = tmp_path_factory.mktemp("damaged") / "ecg"
    for kind in WRITERS:
        path.write_bytes(sound(kind))
        cardiograd.read(path)
    return path


def check(path, content):
    path.write_bytes(content)
    tracemalloc.start()
    try:
        record = cardiograd.read(path)
        said = " ".join((*record.leads, *record.comments, *record.warnings))
    except CardiogradError as error:
        said = str(error)
        assert str(path) in said
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < MOST_BYTES
    assert not any(word in said for word in PERSONAL)


@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=10)
@given(share=st.floats(0.05, 1))
def test_truncated(path, kind, share):
    check(path, sound(kind)[: int(share * len(sound(kind)))])


@pytest.mark.parametrize("kind", WRITERS)
@given(data=st.data())
def test_altered_bytes(path, kind, data):
    content = bytearray(sound(kind))
    # Past what the format is told by; sizes and counts lie near the start.
    first = 140 if kind in (*XML, "dicom") else 32
    places = st.integers(first, 600) | st.integers(first, len(content) - 4)
    for at, new in data.draw(
        st.lists(st.tuples(places, st.sampled_from(EXTREMES) | st.binary(max_size=4)), max_size=3)
    ):
        content[at : at + len(new)] = new.replace(b"\0", b"0") if kind in XML else new
    check(path, content)


@pytest.mark.parametrize("kind", XML)
@given(data=st.data())
def test_altered_xml_values(path, kind, data):
    content = sound(kind)
    start, stop = data.draw(st.sampled_from([m.span() for m in re.finditer(rb'(?<==")[^"]+|(?<=>)[^<]+', content)]))
    check(path, content[:start] + data.draw(st.sampled_from(VALUES)).encode() + content[stop:])


@pytest.mark.parametrize("kind", [kind for kind in WRITERS if "sums" not in kind])
def test_results_do_not_name_the_patient(tmp_path, kind):
    (tmp_path / "ecg").write_bytes(sound(kind))
    record = cardiograd.read(tmp_path / "ecg")
    said = repr({key: value for key, value in vars(record).items() if key != "signal"})
    assert not any(word in said for word in (*PERSONAL, files.BIRTH, files.DAY))


@pytest.mark.parametrize("content", [b"", bytes(range(256)) * 20], ids=["empty", "noise"])
@pytest.mark.parametrize("ending", [".dcm", ".scp", ".acq", ".atc"])
def test_a_file_that_has_only_the_ending(tmp_path, ending, content):
    (path := tmp_path / f"ecg{ending}").write_bytes(content)
    with pytest.raises(CardiogradError, match=r"empty|DICOM|SCP-ECG|AcqKnowledge|ATC"):
        cardiograd.read(path)

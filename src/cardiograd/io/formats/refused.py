"""Formats that are known, but not read."""

import re

from cardiograd.io.formats.format import Probe

_UNPACK, _AS_CSV = "Unpack it.", "Save its samples as CSV."
_EXPORT = "Export the signal as EDF or text."
_PICTURE = "A picture of an ECG holds no samples. Export the signal from the device."
_BY_START = (
    (rb"%PDF-", "a PDF document", _PICTURE),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|RIFF....WEBP", "an image", _PICTURE),
    (rb"PK\x03\x04.{26}[^\x00]{0,200}\.npy", "a NumPy archive (.npz)", "Save the signal alone with numpy.save."),
    (rb"PK\x03\x04.*?xl/", "an Excel workbook", _AS_CSV),
    (rb"PK\x03\x04", "a zip archive", _UNPACK),
    (rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar", "an archive", _UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an old Office document, such as .xls", _AS_CSV),
    (rb"@ MFR ", "an MFER waveform", "Export it as DICOM, HL7 aECG or text."),
    (rb"GDF \d", "a GDF recording", _EXPORT),
    (rb"XDF:", "an XDF recording", _EXPORT),
    (rb"TDSm", "a LabVIEW TDMS file", _EXPORT),
    (rb"ABF[ 2]", "an Axon binary file", _EXPORT),
    (rb"..\(C\) CED", "a Spike2 recording", _EXPORT),
    (rb"CFWB", "a LabChart binary export", "Export it from LabChart as text or for MATLAB."),
    (rb"(\xef\xbb\xbf)?Brain ?Vision ", "a BrainVision recording", _EXPORT),
    (rb".{8}\.FIT", "a FIT activity file", "Export its RR intervals as text."),
    (rb"RIFF....WAVE|fLaC", "an audio file", _AS_CSV),
    (rb"SQLite format 3", "an SQLite database", _AS_CSV),
    (rb"ARROW1", "a Feather table", "Save it as Parquet."),
    (rb"\x80[\x02-\x05][\x95c}\](]", "a Python pickle", "Loading one can run code. Save the signal with numpy.save."),
)
_BY_ENDING = {".adicht": ("a LabChart document", "Export it from LabChart as text or for MATLAB.")}
_XML_REMEDY = "Export it as HL7 aECG, DICOM or text."
_BY_XML_ROOT = {
    "SemaXMLFile": ("Schiller SEMA XML", _XML_REMEDY),
    "HealthData": ("Apple Health's index of all data", "The ECGs are in the folder `electrocardiograms` beside it."),
    "html": ("a web page", "If it is a download, it has failed."),
    "svg": ("an image", _PICTURE),
}


def refusal_of(probe: Probe) -> tuple[str, str] | None:
    """What the file is, and what to do about it."""
    for start, what, remedy in _BY_START:
        if re.match(start, probe.head, re.DOTALL):
            return what, remedy
    if probe.head.startswith(b"version https://git-lfs"):
        return "a Git LFS pointer", "Fetch the file itself with `git lfs pull`."
    if root := probe.xml_root:
        return _BY_XML_ROOT.get(root, (f"XML of an unknown kind, <{root[:40]}>", _XML_REMEDY))
    if re.match(r'\s*(\[\s*)?\{\s*"', probe.text or ""):
        return "JSON", _AS_CSV
    return _BY_ENDING.get(probe.ending)

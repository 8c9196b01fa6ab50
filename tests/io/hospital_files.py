"""Writers of the hospital formats. Each takes whole numbers of 5 µV at 500 Hz by lead, and gives a file's bytes."""

import base64
import binascii
import io
import struct
import zlib

import numpy as np
import pydicom
from pydicom.dataset import Dataset, FileMetaDataset

from cardiograd import simulate
from cardiograd.record import TWELVE_LEADS

FS, STEP_MV = 500, 0.005
EIGHT_LEADS = ("I", "II", *TWELVE_LEADS[6:])
# What each file says of its patient, and what its device measured at 10:30:05.
NAME, PATIENT_ID, BIRTH, DAY, REMARK = "Zwölfer", "PID4711", "1957", "2031", "fell at the bakery"
MEASURED = {"rate_bpm": 60, "pr_ms": 160, "qrs_ms": 90, "qt_ms": 400, "axis_deg": -30}
CODES = dict(zip(TWELVE_LEADS, (1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8), strict=True))


def simulated(duration_s=4, seed=0):
    noise = simulate.Noise(muscle_uv=10)
    signal = simulate.ecg(duration_s=duration_s, fs=FS, leads="twelve", noise=noise, seed=seed).signal[0].numpy()
    leads = dict(zip(TWELVE_LEADS, (signal / STEP_MV).round().astype(np.int64), strict=True))
    one, two = leads["I"], leads["II"]
    return leads | {"III": two - one, "aVR": -(one + two) // 2, "aVL": one - two // 2, "aVF": two - one // 2}


def only(leads, names=EIGHT_LEADS, part=slice(None)):
    return {name: leads[name][part] for name in names}


def _tags(**fields):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in fields.items())


def _words(steps):
    return np.asarray(steps).astype("<i2").tobytes()


def _base64(content):
    return base64.encodebytes(content).decode()


def _listed(steps, between=" "):
    return between.join(map(str, steps.tolist()))


def _packed(bits):
    return np.packbits(np.frombuffer(bits.encode(), np.uint8) - ord("0")).tobytes()


def muse(leads, encoding="latin-1", kinds=("Median", "Rhythm"), rate=(FS, 0), **fields):
    def waveform(kind):
        text = _tags(WaveformType=kind, SampleBase=rate[0], SampleExponent=rate[1])
        for name, steps in leads.items():
            content = _words(steps if kind == "Rhythm" else steps[:50])
            own = {"LeadSampleCountTotal": len(content) // 2, "LeadAmplitudeUnitsPerBit": "5,00", "LeadID": name}
            own |= {"LeadAmplitudeUnits": "MICROVOLTS", "LeadDataCRC32": zlib.crc32(content)}
            text += _tags(LeadData=_tags(**own | fields, WaveFormData=_base64(content)))
        return _tags(Waveform=text)

    head = _tags(
        PatientDemographics=_tags(PatientID=PATIENT_ID, PatientLastName=NAME, DateofBirth=f"03-04-{BIRTH}"),
        TestDemographics=_tags(AcquisitionTime="10:30:05", AcquisitionDate=f"01-02-{DAY}", TestReason=REMARK),
        RestingECGMeasurements=_tags(VentricularRate=60, PRInterval=160, QRSDuration=90, QTInterval=400, RAxis=-30),
    )
    prologue = '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n'
    return (prologue + _tags(RestingECG=head + "".join(map(waveform, kinds)))).encode(encoding)


def cardiosoft(leads):
    strip = f'<SampleRate units="Hz">{FS}</SampleRate><Resolution units="uVperLsb">5</Resolution>'
    strip += "".join(f'<WaveformData lead="{n}">\n\t{_listed(x, ",")},</WaveformData>' for n, x in leads.items())
    measured = _tags(VentricularRate=60, PQInterval=160, QRSDuration=90, QTInterval=400, RAxis=-30, PAxis="")
    body = _tags(
        ObservationDateTime=_tags(Hour=10, Minute=30, Second=5, Year=DAY),
        PatientInfo=_tags(PID=PATIENT_ID, Name=NAME),
        RestingECGMeasurements=measured + '<MedianSamples><WaveformData lead="I">1,2</WaveformData></MedianSamples>',
        StripData=strip,
    )
    return _tags(CardiologyXML=body).encode()


def sapphire(leads):
    strip = "".join(f'<ecgWaveform lead="{n}" asizeVT="{len(x)}" V="{_listed(x)}"/>' for n, x in leads.items())
    return f"""<sapphire xmlns="urn:ge:sapphire:dcar_1"><name V="{NAME}"/>
        <acquisitionDateTime V="{DAY}-01-02T10:30:05"/><ecg><num><ventricularRate V="60"/></num>
        <var><medianTemplate><measurements><global><PR_Interval V="160"/><QRS_Duration V="90"/><QT_Interval V="400"/>
        <R_Axis V="-30"/><P_Axis V="-32768"/></global></measurements>
        <ecgWaveformMXG><ecgWaveform lead="I" V="1 2"/></ecgWaveformMXG></medianTemplate></var>
        <wav><ecgWaveformMXG U="uV" S="5" INV="-32768"><sampleRate V="{FS}" U="Hz"/>{strip}</ecgWaveformMXG></wav>
        </ecg></sapphire>""".encode()


def mortara(leads):
    strip = "".join(
        f'<CHANNEL OFFSET="0" BITS="16" UNITS_PER_MV="200" DURATION="{len(x)}" SAMPLE_FREQ="{FS}" NAME="{name}" '
        f'DATA="{_base64(_words(x))}"/>'
        for name, x in leads.items()
    )
    return f"""<ECG ACQUISITION_TIME="{DAY}0102103005" VENT_RATE="60"><SUBJECT LAST_NAME="{NAME}" ID="{PATIENT_ID}"/>
        <TYPICAL_CYCLE PR_DURATION="160" QRS_DURATION="90" QT="400" QRS_AXIS="-30" P_AXIS="999"/>
        {strip}</ECG>""".encode()


def _lzw(content):
    table, codes, word = {bytes([value]): value for value in range(256)}, [], b""
    for byte in (bytes([value]) for value in content):
        if word + byte in table:
            word += byte
            continue
        codes.append(table[word])
        if len(table) < 1023:
            table[word + byte] = len(table)
        word = byte
    return _packed("".join(f"{code:010b}" for code in (*codes, table[word], 1023)))


def _xli(rows):
    one, two, three, right, left, foot = rows[:6]
    rest = [two - one - three, -right - (one + two) // 2, (one - three) // 2 - left, (two + three) // 2 - foot]
    content = b""
    for x in (one, two, *rest, *rows[6:]):
        errors = -np.diff(x, 2)
        words = np.concatenate([x[:2], errors[1:] + 64, [64]]).astype(">i2")
        packed = _lzw(words.view(np.uint8).reshape(-1, 2).T.tobytes())
        content += struct.pack("<ihh", len(packed), 1, errors[0]) + packed
    return content


def philips(leads, version="1.04", encoding="XLI", pulse=True):
    end = np.repeat([0, 200, 0], [50, 100, 50]) if pulse else np.zeros(0, int)
    rows = [np.append(steps, end) for steps in leads.values()]
    if encoding == "Plain":
        text = "\n".join(map(_listed, rows))
    else:
        text = _base64(_xli(rows) if encoding == "XLI" else _words(rows))
    fields = f'dataencoding="{encoding.replace("XLI", "Base64")}" durationperchannel="{len(rows[0]) * 1000 // FS}" '
    if version == "1.03":
        fields += f'compressflag="{encoding == "XLI"}" compressmethod="XLI"'
        signal = _tags(samplingrate=FS, signalresolution=5, acquisitiontype="STD-12", numberchannelsvalid=len(rows))
        measured = _tags(meanventrate=60, meanprint=160, meanqrsdur=90, meanqtint=400, qrsfrontaxis=-30)
    else:
        fields += f'numberofleads="{len(rows)}" leadlabels="{" ".join(leads)}" samplespersecond="{FS}" resolution="5"'
        fields, signal = fields + ' compression="XLI"' * (encoding == "XLI"), ""
        measured = _tags(heartrate=60, print=160, qrsdur=90, qtint=400, qrsfrontaxis=-30, pfrontaxis="Failed")
    return f"""<?xml version="1.0" encoding="utf-8"?><restingecgdata xmlns="http://www3.medical.philips.com">
        <dataacquisition date="{DAY}-01-02" time="10:30:05">{_tags(signalcharacteristics=signal)}</dataacquisition>
        {_tags(patient=_tags(patientid=PATIENT_ID, lastname=NAME, dateofbirth=BIRTH), globalmeasurements=measured)}
        <waveforms><parsedwaveforms {fields}>{text}</parsedwaveforms></waveforms></restingecgdata>""".encode("utf-16")


def aecg_set(leads, start_s=0, origin_mv=0, increment=(0.002, "s")):
    sequences = [
        f'<code code="TIME_ABSOLUTE"/><value><head value="{DAY}01021030{5 + start_s:06.3f}"/>'
        f'<increment value="{increment[0]}" unit="{increment[1]}"/></value>'
    ]
    sequences += [
        f'<code code="MDC_ECG_LEAD_{name.upper()}"/><value><origin value="{origin_mv}" unit="mV"/>'
        f'<scale value="5" unit="uV"/><digits>{_listed(steps)}</digits></value>'
        for name, steps in leads.items()
    ]
    return _tags(component=_tags(sequenceSet="".join(_tags(component=_tags(sequence=s)) for s in sequences)))


def _annotation(code, value="", unit="ms", inner=""):
    return _tags(
        component=_tags(annotation=f'<code code="MDC_ECG_{code}"/><value value="{value}" unit="{unit}"/>{inner}')
    )


def aecg_of(*series):
    """Each series is the text of its sequence sets."""
    in_one_lead = '<support><supportingROI><component><boundary><code code="MDC_ECG_LEAD_I"/></boundary></component>'
    notes = _annotation("BEAT", inner=_annotation("TIME_PD_QT", 333))
    notes += _annotation("TIME_PD_QRS", 77, inner=in_one_lead + "</supportingROI></support>")
    notes += _annotation("HEART_RATE", 60, "bpm") + _annotation("TIME_PD_QT", 0.4, "s") + _annotation("TIME_PD_QRS", 90)
    beat = '<code code="REPRESENTATIVE_BEAT"/>' + aecg_set({"I": np.arange(50)})
    of_beat = _annotation("TIME_PD_PR", 160) + _annotation("ANGLE_QRS_FRONT", 330, "deg")
    beat += _tags(subjectOf=_tags(annotationSet=of_beat))
    rest = _tags(subjectOf=_tags(annotationSet=notes), derivation=_tags(derivedSeries=beat))
    body = "".join(_tags(component=_tags(series=f'<code code="RHYTHM"/>{sets}{rest}')) for sets in series)
    return f'<AnnotatedECG xmlns="urn:hl7-org:v3">{_tags(name=NAME, text=REMARK)}{body}</AnnotatedECG>'.encode()


def aecg(leads):
    return aecg_of(aecg_set(leads))


def _dataset(**fields):
    dataset = Dataset()
    dataset.update(fields)
    return dataset


def _coded(value, meaning=""):
    return [_dataset(CodeValue=value, CodeMeaning=meaning)]


def dicom_channel(code, meaning="", units="uV", step=2.5, baseline=0):
    return _dataset(
        ChannelSourceSequence=_coded(code, meaning),
        ChannelSensitivity=step,
        ChannelSensitivityUnitsSequence=_coded(units),
        ChannelSensitivityCorrectionFactor=2,
        ChannelBaseline=baseline,
    )


def dicom_group(leads, scheme="5.6.3-9-", baseline=0, padding=None, order="<", **fields):
    steps = np.stack(list(leads.values()), 1)
    group = _dataset(
        WaveformOriginality="ORIGINAL",
        NumberOfWaveformChannels=len(leads),
        NumberOfWaveformSamples=len(steps),
        SamplingFrequency=FS,
        ChannelDefinitionSequence=[dicom_channel(f"{scheme}{CODES[name]}", baseline=baseline) for name in leads],
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
    )
    group.add_new("WaveformData", "OW", steps.astype(order + "i2").tobytes())
    if padding is not None:
        group.add_new("WaveformPaddingValue", "OW", _words([padding]))
    group.update(fields)
    return group


def dicom_of(*groups, syntax=pydicom.uid.ExplicitVRLittleEndian, kind=pydicom.uid.TwelveLeadECGWaveformStorage):
    notes = [("5.10.2.1-3", "", 1000), ("2:15872", "", 160), ("X1", "QRS Duration", 90), ("2:16160", "", 400)]
    notes += [("5.10.3-13", "", -30), ("5.10.3-11", "", 29999)]
    dataset = _dataset(
        SpecificCharacterSet="ISO_IR 100",
        SOPClassUID=kind,
        SOPInstanceUID="1.2.3",
        AcquisitionDateTime=f"{DAY}0102103005",
        PatientName=NAME,
        PatientID=PATIENT_ID,
        PatientBirthDate=f"{BIRTH}0304",
        WaveformAnnotationSequence=[
            _dataset(UnformattedTextValue=REMARK),
            _dataset(ConceptNameCodeSequence=_coded("2:16160"), NumericValue=333, ReferencedWaveformChannels=[1, 2]),
            *(_dataset(ConceptNameCodeSequence=_coded(*note[:2]), NumericValue=note[2]) for note in notes),
        ],
        WaveformSequence=list(groups),
    )
    dataset.file_meta = FileMetaDataset(_dataset(TransferSyntaxUID=syntax))
    dataset.save_as(file := io.BytesIO(), enforce_file_format=True)
    return file.getvalue()


def dicom(leads):
    median = dicom_group(only(leads, leads, slice(50)), WaveformOriginality="DERIVED", MultiplexGroupLabel="MEDIAN")
    return dicom_of(median, dicom_group(leads))


def _signed(value, bits):
    return f"{value % (1 << bits):0{bits}b}"


def _default_code(value):
    if abs(value) <= 8:
        return "1" * abs(value) + "0" + ("" if value == 0 else "01"[value < 0])
    return "1111111110" + _signed(value, 8) if -128 <= value < 128 else "1111111111" + _signed(value, 16)


# Each entry is a prefix, all its bits, 0 for a switch, and a value. The second table has the large values.
_OWN_TABLES = [[("0", 1, 1, 0), ("10", 6, 1, 0), ("11", 2, 0, 2)], [("01", 2, 0, 1), ("1", 17, 1, 0)]]


def _own_code(value):
    return "0" if value == 0 else "10" + _signed(value, 4) if -8 <= value < 8 else f"111{_signed(value, 16)}01"


def _with_sum(content):
    return struct.pack("<H", binascii.crc_hqx(content, 0xFFFF)) + content


def scp(leads, tables="default", differences=2, marks=(), starts=None, bimodal=False):
    """A reference beat, in steps twice as large, is subtracted at each of `marks`."""

    def samples(rows, step_nv, interval_us, flag=0):
        parts = []
        for x in rows:
            values = np.append(x[:differences], np.diff(x, differences)).tolist()
            code = {"default": _default_code, "own": _own_code}.get(tables)
            parts.append(_packed("".join(map(code, values))) if code else _words(values))
        head = struct.pack(f"<HHBB{len(rows)}H", step_nv, interval_us, differences, flag, *map(len, parts))
        return head + b"".join(parts)

    rows, beats = [x.copy() for x in leads.values()], [x[100:200] // 2 for x in leads.values()]
    zones = struct.pack("<HHH", 200, 41, len(marks))
    for mark in marks:
        zones += struct.pack("<HIII", 0, mark - 29, mark + 1, mark + 50)
        for row, beat in zip(rows, beats, strict=True):
            row[mark - 30 : mark + 50] -= 2 * beat[10:90]
    fields = {0: NAME.encode("latin-1"), 2: PATIENT_ID.encode(), 26: bytes([10, 30, 5]), 30: REMARK.encode(), 255: b""}
    spans = zip(starts or [0] * len(rows), leads.items(), strict=True)
    sections = {
        1: b"".join(struct.pack("<BH", tag, len(value)) + value for tag, value in fields.items()),
        3: bytes([len(rows), bool(marks)])
        + b"".join(struct.pack("<IIB", at + 1, at + len(x), CODES[name]) for at, (name, x) in spans),
        4: zones,
        5: samples(beats, 10_000, 2000),
        6: samples(rows, 5000, 8000 if bimodal else 2000, bimodal),
        7: struct.pack("<BBHH5H3h4H", 1, 0, 990, 29999, 100, 29999, 260, 350, 660, 29999, -30, 999, 0, 60, 60, 29999),
    }
    if tables == "default":
        sections[2] = struct.pack("<H", 19999)
    elif tables == "own":
        sections[2] = struct.pack("<H", len(_OWN_TABLES))
        for table in _OWN_TABLES:
            entries = (struct.pack("<BBBhI", len(prefix), *rest, int(prefix[::-1], 2)) for prefix, *rest in table)
            sections[2] += struct.pack("<H", len(table)) + b"".join(entries)

    def section(number, body):
        body += bytes(len(body) % 2)
        return _with_sum(struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, b"SCPECG" * (number == 0)) + body)

    at = 7 + (length := 16 + 10 * (len(sections) + 1))
    pointers, rest = struct.pack("<HII", 0, length, 7), b""
    for number, body in sorted(sections.items()):
        pointers += struct.pack("<HII", number, len(whole := section(number, body)), at + len(rest))
        rest += whole
    content = section(0, pointers) + rest
    return _with_sum(struct.pack("<I", 6 + len(content)) + content)


def ishne(leads, counts_all=False):
    steps, header, notes = np.stack(list(leads.values()), 1), bytearray(512), REMARK.encode()
    struct.pack_into("<4i", header, 0, len(notes), steps.size if counts_all else len(steps), 522, 522 + len(notes))
    struct.pack_into("<40s40x20s", header, 18, NAME.encode(), PATIENT_ID.encode())
    codes = [5 + TWELVE_LEADS.index(name) for name in leads]
    struct.pack_into(f"<{4 + len(leads)}h", header, 140, 10, 30, 5, len(leads), *codes)
    struct.pack_into(f"<{len(leads)}h", header, 196, *[5000] * len(leads))
    struct.pack_into("<h", header, 262, FS)
    return b"ISHNE1.0" + _with_sum(bytes(header) + notes) + _words(steps)


def kardia(leads, checksum=sum):
    blocks = {b"info": struct.pack("32s232s", f"{DAY}-01-02T10:30:05.000+10:00".encode(), PATIENT_ID.encode())}
    blocks |= {b"fmt ": struct.pack("<BHH3x", 1, FS, 5000), b"avg ": _words(range(50))}
    blocks |= {b"ecg%c" % b" 23456789abc"[TWELVE_LEADS.index(name)]: _words(x) for name, x in leads.items()}
    wholes = [key + struct.pack("<I", len(body)) + body for key, body in blocks.items()]
    return b"ALIVE\0\0\0\5\0\0\0" + b"".join(whole + struct.pack("<I", checksum(whole)) for whole in wholes)


def biopac_of(channels, compressed=False):
    """Revision 41, from each channel's name, units, step, divider of 500 Hz and numbers."""
    graph = bytearray(1944)
    struct.pack_into("<2xiih4xd", graph, 0, 41, len(graph), len(channels), 1000 / FS)
    struct.pack_into("<i", graph, 1936, compressed)
    content = bytes(graph)
    for name, units, step, divider, x in channels:
        content += struct.pack("<i2x40s22x20sid150xh2x", 254, name.encode(), units.encode(), len(x), step, divider)
    content += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(channels)
    # No markers, and then the journal.
    end = bytes(8) + struct.pack("<4shi100s", b"\x44\x33\x22\x11", 0, 100, f"{NAME} {REMARK}".encode())
    if compressed:
        packed = [zlib.compress(_words(x)) for *_, x in channels]
        return content + end + bytes(38) + b"".join(struct.pack("<56xi", len(part)) + part for part in packed)
    times = np.concatenate([divider * np.arange(len(x)) for *_, divider, x in channels])
    return content + _words(np.concatenate([x for *_, x in channels])[times.argsort(kind="stable")]) + end


def biopac(leads):
    return biopac_of([(name, "mV", STEP_MV, 1, steps) for name, steps in leads.items()])

"""One simulated ECG, as acquisition software and wearables export it."""

import json

import numpy as np

from cardiograd import simulate

FS = 250
MV = simulate.ecg(duration_s=12, fs=FS, noise=simulate.Noise(5, 50, 40, 5)).signal[0, 0].double().numpy().round(3)
UV, ROWS = (1000 * MV).round().astype(int), np.arange(len(MV))
TIME_S = ROWS / FS
PULSE = (50 * np.sin(TIME_S * 7)).round(2)
DATED = np.datetime_as_string(np.datetime64("2024-01-02T23:59:55") + ROWS * np.timedelta64(4, "ms"))
CLOCK = [stamp[11:] for stamp in DATED]


def lines(header, *columns, separator=","):
    return header + "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def labchart(rows=slice(None), day=45293.5, extra="", ranges="2.000 mV\t500.0 mV", ecg=MV):
    header = f"Interval=\t0.004 s\nExcelDateTime=\t{day:.12e}\t01/02/24 12:00:00\nTimeFormat=\tStartOfBlock\n"
    header += f"DateFormat=\t\nChannelTitle=\tECG\tPulse\nRange=\t{ranges}\n{extra}"
    pulse = [f"{v}\t#* A comment, with 3 words" if row == 40 else v for row, v in enumerate(PULSE[rows])]
    return lines(header, TIME_S[: len(pulse)], ecg[rows], pulse, separator="\t")


def opensignals(**changes):
    device = {"sensor": ["EDA", "ECG"], "column": ["nSeq", "DI", "CH1", "CH2"], "label": ["CH1", "CH2"]}
    device |= {"sampling rate": FS, "time": "9:5:1.0", "convertedValues": 1} | changes
    header = f"# OpenSignals Text File Format. Version 1\n# {json.dumps({'00:07': device})}\n# EndOfHeader\n"
    return lines(header, ROWS % 16, ROWS // 900 % 2, PULSE, MV, [""] * len(MV), separator="\t")


def apple(names, hertz, lead, values=UV + 0.0):
    keys = names.split()
    header = f'{keys[0]},Jane Doe\n{keys[1]},"1 Jan 1980"\n{keys[2]},2024-01-02 10:00:00 +0100\n{keys[3]},"Watch6,2"\n'
    return lines(f"{header}{keys[4]},250{hertz}\n\n\n{keys[5]},{lead}\n{keys[6]},µV\n\n", values)


def withings(*signals):
    rows = (
        f'"2024-01-0{day + 1} 10:00:00",ECG,{FS},12,1,"{",".join(map(str, x))}",,\n' for day, x in enumerate(signals)
    )
    return "date,type,frequency,duration,wearposition,signal,doctor_assessment,doctor_name\n" + "".join(rows)


def long_format():
    rows = [
        f"{stamp},ECG,{value}\n" + f"{stamp},Heart Rate,74\n" * (row % FS == 9)
        for row, (stamp, value) in enumerate(zip(DATED, MV, strict=True))
    ]
    return "timestamp,source,value [mV]\n" + "".join(rows)


_SHIMMER = "\t".join(
    f"Shimmer_D4A1_{own}"
    for own in ("Timestamp_FormattedUnix_CAL", "ECG_EMG_Status1_CAL", "ECG_LL-RA_24BIT_CAL", "ECG_RESP_24BIT_CAL")
)
_OPENBCI = "%OpenBCI Raw EEG Data\n%Number of channels = 1\n%Sample Rate = 250.0 Hz\n"
# The computer gets the samples in bursts.
_BURSTS = 1704189600000 + ROWS // 120 * 480

# Each with its text, and the name of its one lead.
EXPORTS = {
    "labchart": (labchart(), "ECG"),
    "labchart, converted": (
        labchart(extra="UnitName=\tµV\t*\nTopValue=\t2\t5\n", ranges="10.000 V\t1.0 V", ecg=UV),
        "ECG",
    ),
    "labchart, decimal commas": (labchart().replace(".", ","), "ECG"),
    "opensignals": (opensignals(), "CH2"),
    "openbci": (
        lines(
            f"{_OPENBCI}Sample Index, EXG Channel 0, Accel Channel 0, Timestamp\n",
            ROWS % 256,
            UV,
            PULSE,
            _BURSTS,
            separator=", ",
        ),
        "EXG Channel 0",
    ),
    "openbci, no headings": (
        lines(_OPENBCI, ROWS % 256, UV, PULSE, PULSE, PULSE, CLOCK, separator=", "),
        "EXG Channel 0",
    ),
    "acqknowledge": (
        lines(
            "a.acq\n4 msec/sample\n2 channels\nRSP100C\nVolts\nECG100C\nmV\nmin\tCH1\tCH9\t\n\t3000\t3000\t\n",
            [f"{t / 60:.6g}" for t in TIME_S],
            PULSE,
            MV,
            [""] * len(MV),
            separator="\t",
        ),
        "CH9",
    ),
    "shimmer": (
        lines(
            f'"sep=\t"\n{_SHIMMER}\t\nyyyy/mm/dd hh:mm:ss.000\tno_units\tmV\tmV\t\n',
            [stamp.replace("-", "/").replace("T", " ") for stamp in DATED],
            128 + ROWS % 2,
            MV,
            PULSE,
            separator="\t",
        ),
        "LL-RA",
    ),
    "atm, interval": (lines("'sample interval','II'\n'0.004 sec','mV'\n", ROWS, MV), "II"),
    "atm, dates": (
        lines(
            "'Time and date','MLII'\n'hh:mm:ss.mmm dd/mm/yyyy','mV'\n",
            [f"'[{s[11:]} {s[8:10]}/01/2024]'" for s in DATED],
            MV,
        ),
        "MLII",
    ),
    "ecglogger": (
        lines(
            "time,ecg,hr,rr,marker\n",
            1704189600 * 10**9 + 4_000_000 * ROWS,
            [f"{v},74,812" if row % 200 == 99 else v for row, v in enumerate(MV)],
        ),
        "ecg",
    ),
    "apple, japanese": (apple("名前 生年月日 記録日 デバイス サンプリングレート 誘導 単位", "ヘルツ", "誘導I"), "I"),
    "apple, russian": (
        apple(
            "Имя Рождение Запись Устройство Частота Отведение Единица", " герц", "Отведение I", [f"{v},000" for v in UV]
        ),
        "I",
    ),
    "withings": (withings(UV), "I"),
    "long format": (long_format(), "ECG"),
    "serial monitor": (
        lines("Booting\n", [f"{t} -> ecg:{v}mV" for t, v in zip(CLOCK, MV, strict=True)], ["bpm:70"] * len(MV)),
        "ecg",
    ),
    "counter and accelerometer": (lines("time_s,packet,ch1 [mV],accel x\n", TIME_S, ROWS % 256, MV, PULSE), "ch1"),
    "spaced unit": (lines("Time S,Ecg M V\n", TIME_S, MV), "Ecg"),
}

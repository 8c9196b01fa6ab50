"""Bundle branch side, axis and the rules for VT on labelled records: `python -m benchmarks.twelve_leads`."""

import csv
import os
from collections import Counter
from pathlib import Path

import torch

import cardiograd
from cardiograd.analysis.engine.batch import batch_of
from cardiograd.analysis.options import plan_of
from cardiograd.analysis.stages.waves.dominant import dominant_beats
from cardiograd.ecg.tachycardia import rules
from cardiograd.ecg.tachycardia.lau import lau
from cardiograd.io.discovery import find_records

CONFIG = plan_of().configs["wide_complex"]
SIDES = {
    "right": ("CRBBB", "59118001", "Complete right bundle"),
    "left": ("CLBBB", "164909002", "Complete left bundle"),
}
# PTB-XL calls an axis left from 0°, and right from 90°.
AXES = {"LAD": (-180, 0), "ALAD": (-180, 0), "RAD": (90, 180), "ARAD": (90, 180)}


def verdicts(beat: object) -> dict[str, bool]:
    """Whether each method says VT."""
    chains = {
        "Brugada": rules.brugada(beat.complexes, False),
        "Vereckei": rules.vereckei(beat.complexes),
        "Pava": rules.pava(beat.complexes),
    }
    p_vt = lau(beat.qrs_ms, beat.axis_deg, beat.complexes, CONFIG.prior_odds, CONFIG.ratios)[0]
    return {"Lau": p_vt >= 0.5} | {name: chain.verdict == "VT" for name, chain in chains.items()}


def main(data: Path) -> None:
    with (data / "ptbxl/ptbxl_database.csv").open() as file:
        described = {Path(row["filename_hr"]).name: row for row in csv.DictReader(file)}
    right, total = Counter(), Counter()

    def count(what: str, holds: bool) -> None:
        total[what] += 1
        right[what] += holds

    for name, path in find_records([data / "ptbxl", data / "chapman", data / "ludb"]).items():
        record, row = cardiograd.read(path), described.get(name, {})
        result = cardiograd.analyze(record, ["analyses=[waves]", "report=false"])
        beat, text = result.waves.dominant, row.get("scp_codes") or " ".join(record.comments)
        if len(sides := [side for side, words in SIDES.items() if any(word in text for word in words)]) == 1:
            count("bundle branch side right", beat.bundle_branch == sides[0])
            count(
                "end of V1 on the labelled side, at any width",
                (beat.complexes["V1"].end_sign > 0) == (sides == ["right"]),
            )
        if "'NORM'" in text:
            count("no block called on a normal ptbxl record", beat.bundle_branch == "none")
        if limits := AXES.get(row.get("heart_axis", "")):
            count("axis on the labelled side", limits[0] <= beat.axis_deg <= limits[1])
        if name.startswith("JS"):
            for method, is_vt in verdicts(beat).items():
                count(f"chapman called SVT by {method}", not is_vt)
        if "Ventricular extrasystole" in text and (among := result.beats.labels == "V").any():
            columns = {**result.waves.tables["intervals.csv"], "bounds": result.waves.bounds}
            batch = batch_of(record, torch.device("cpu"), beats=result.beats)
            (own,) = dominant_beats(batch, [columns], [0], None, 120, [among])
            for method, is_vt in verdicts(own).items() if own else ():
                count(f"model-labelled extrasystoles of ludb called VT by {method}", is_vt)
    for what in sorted(total):
        print(f"{what}: {right[what]} of {total[what]}")


if __name__ == "__main__":
    main(Path(os.environ["CARDIOGRAD_DATA"]))

# %% [markdown]
# # HRV by condition
#
# *Heart-rate variability* (HRV) is how much the time between normal beats changes from beat to beat. Breathing makes
# it swing about once in four seconds, and that swing shrinks under stress. Its power is called *HF*, for high
# frequency; *LF* is the power of a slower swing. A typical study compares them between rest and a task.
#
# We simulate three people, each for 150 s at rest and 150 s in a task, in which the heart beats faster and HF falls
# to a quarter.

# %%
from pathlib import Path

import pandas as pd
import torch

import cardiograd
from cardiograd import simulate

FS = 250
truth = {
    "rest": simulate.Rhythm(heart_rate_bpm=62, lf_ms2=600, hf_ms2=800, v_share=0.01),
    "task": simulate.Rhythm(heart_rate_bpm=84, lf_ms2=600, hf_ms2=200, v_share=0.01),
}
parts = [simulate.ecg(duration_s=150, fs=FS, batch=3, rhythm=rhythm).signal for rhythm in truth.values()]
signals = torch.cat(parts, dim=-1)  # (person, lead, time), in mV
records = [cardiograd.Record(signal, FS, leads=["II"], name=f"person{i}") for i, signal in enumerate(signals, 1)]

# %% [markdown]
# ## Say when each condition was
#
# A table of *events* gives the start and end of each condition, in seconds from the record's start. We leave out two
# seconds on each side of the change. If people had different schedules, add a column `record` with their names.

# %%
events = pd.DataFrame({"condition": ["rest", "task"], "start_s": [0, 152], "end_s": [148, 300]})
results = cardiograd.analyze(records, analyses=["hrv"], input={"events": events})

table = results.to_dataframe("conditions")  # a row for each person and condition
print(table[["record", "condition", "mean_hr_bpm", "rmssd_ms", "lf_ms2", "hf_ms2", "lf_hf"]].round(1))

# %% [markdown]
# ## Check it
#
# The means should lie near the simulated values. One beat in a hundred was an early ventricular one, which would swamp
# these powers if it counted. The intervals on both sides of such a beat are [left out](../docs/hrv.md), and
# `hrv.removed` counts them.

# %%
means = table.groupby("condition")[["mean_hr_bpm", "lf_ms2", "hf_ms2"]].mean()
for name, rhythm in truth.items():
    rate, lf, hf = means.loc[name]
    print(f"{name}, found:     {rate:.0f} bpm, LF {lf:.0f} ms², HF {hf:.0f} ms²")
    print(f"{name}, simulated: {rhythm.heart_rate_bpm} bpm, LF {rhythm.lf_ms2} ms², HF {rhythm.hf_ms2} ms²")
print("Intervals left out for the first person:", results[0].hrv.removed)

# %% [markdown]
# The table is in the long form that statistics packages take. For a folder of files, the command
# `cardiograd analyze FOLDER --out results input.events=events.csv` writes the same rows.

# %%
out = Path("results/hrv_by_condition")
out.mkdir(parents=True, exist_ok=True)
table.to_csv(out / "conditions.csv", index=False)

# @package _global_
# The shipped model's networks for the waveform. experiment=ptbxl_measured adds the rest.
defaults:
  - scratch
  - override /model: any_leads
  - _self_

steps_per_epoch: 1000
monitor: validation/macro_auroc
keep: last
task:
  also: [age, sex]
  weights: {age: 3.0, sex: 1.5}
  lead_dropout: 0.0
  augment:
    lead_sets: 0.42
data:
  root: corpora/ptbxl
  spliced_weight: 0.06
trainer:
  max_epochs: 12
  # Twice as fast on a CPU that has bfloat16; on any other, set 32-true.
  precision: bf16-mixed

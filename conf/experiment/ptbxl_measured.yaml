# @package _global_
# The shipped model: the networks of a run of experiment=ptbxl, as `init`, and beside them those for the measurements.
defaults:
  - scratch
  - override /model: measuring
  - _self_

init: records_waveform
steps_per_epoch: 500
monitor: validation/macro_auroc
keep: last
task:
  also: [age, sex]
  weights: {age: 2.5, sex: 1.0}
  batch_size: 96
  rates: {members: 0}
  lead_dropout: 0.0
  augment:
    lead_sets: 0.35
data:
  root: corpora/ptbxl
  spliced_weight: 0.06
trainer:
  max_epochs: 6

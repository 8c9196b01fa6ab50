# @package _global_
defaults:
  - rhythm
  - override /model: stream_rhythm
  - _self_

task:
  learning_rate: 0.008
  weight_decay: 0.03
  augment: {rhythm: 0.25, paroxysms: 0.3}
data:
  # It has no verdict on strips to learn, and ten seconds barely fill its memory.
  corpora:
    mitdb: {weight: 0.14}
    svdb: {weight: 0.16}
    vfdb: {weight: 0.03}
    challenge-2017: {weight: 0.25}
    ptbxl: {weight: 0.03, most_records: 1500}
    ptbxl_atrial: {weight: 0.08}
    ptbxl_odd: {weight: 0.06, most_records: 2000}
  intervals: {weight: 0.12}
  simulated_weight: 0.04
trainer:
  max_epochs: 9

# @package _global_
defaults:
  - classifier
  - override /model: gate
  - override /data: physionet_all
  - override /optimizer: adamw
  - override /schedule: trapezoid
  - _self_

validation_batches: 12
task:
  batch_size: 14
  learning_rate: 0.004
data:
  # The validation patients stay out: the gate's threshold is chosen on them.
  corpora:
    mitdb: {train: [mitdb/train], validation: [mitdb/validation]}
    svdb: {train: [svdb/train], validation: [svdb/validation]}
trainer:
  max_epochs: 7

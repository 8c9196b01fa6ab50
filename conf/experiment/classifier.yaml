# @package _global_
defaults:
  - override /task: classification
  - override /data: broad_classes
  - override /optimizer: muon
  - override /schedule: linear

steps_per_epoch: 1000
validation_batches: 30
data:
  # Its annotations give no classes.
  corpora: {ludb: {weight: 0.0}}
  simulated_weight: 0.015
trainer:
  max_epochs: 24

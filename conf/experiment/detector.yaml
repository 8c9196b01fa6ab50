# @package _global_
defaults:
  - override /task: detection
  - override /data: broad_all
  - override /optimizer: muon
  - override /schedule: linear

steps_per_epoch: 1000
validation_batches: 40
trainer:
  max_epochs: 30

# @package _global_
defaults:
  - override /task: detection
  - override /data: physionet_all

steps_per_epoch: 1000
validation_batches: 40
trainer:
  max_epochs: 27

# @package _global_
defaults:
  - override /task: shapes
  - override /data: ludb

steps_per_epoch: 1000
validation_batches: 40
trainer:
  max_epochs: 6

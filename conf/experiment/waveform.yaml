# @package _global_
defaults:
  - override /task: waveform
  - override /data: waveform_all
  - override /optimizer: muon
  - override /schedule: linear

steps_per_epoch: 1000
validation_batches: 60
trainer:
  max_epochs: 18

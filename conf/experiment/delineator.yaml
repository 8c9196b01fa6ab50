# @package _global_
defaults:
  - override /task: delineation
  - override /data: ludb

steps_per_epoch: 1000
validation_batches: 30
data:
  simulated_weight: 0.1
  noise: ${oc.env:CARDIOGRAD_DATA,databases}/nstdb
trainer:
  max_epochs: 10

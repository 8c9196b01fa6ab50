# @package _global_
defaults:
  - override /task: delineation
  - override /data: ludb

steps_per_epoch: 1000
validation_batches: 30
data:
  # Every choice was made on the validation patients, who now train too.
  corpora: {ludb: {train: [ludb/train, ludb/validation], validation: []}}
  simulated_weight: 0.1
  noise: ${oc.env:CARDIOGRAD_DATA,databases}/nstdb
trainer:
  max_epochs: 16

# @package _global_
defaults:
  - override /task: delineation
  - override /data: waves
  - override /optimizer: muon
  - override /schedule: linear

steps_per_epoch: 1000
validation_batches: 30
task:
  weight_decay: 0.05
  augment: {stretch: [0.8, 1.4]}
data:
  # The validation patients train too.
  corpora: {ludb: {train: [ludb/train, ludb/validation], validation: []}}
  simulated_weight: 0.25
  noise: ${oc.env:CARDIOGRAD_DATA,databases}/nstdb
trainer:
  max_epochs: 17

# @package _global_
defaults:
  - override /task: detection
  - override /data: broad_all
  - override /optimizer: muon
  - override /schedule: linear

steps_per_epoch: 1000
validation_batches: 40
task:
  augment: {noise: 0.72}
data:
  # The only long records with the full bandwidth, and so with a narrow QRS.
  corpora: {mitdb: {weight: 0.5, first_lead_share: 0.7}}
trainer:
  max_epochs: 30

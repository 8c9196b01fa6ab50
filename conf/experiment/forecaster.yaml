# @package _global_
defaults:
  - override /task: forecast

steps_per_epoch: 100
data:
  root: ${oc.env:CARDIOGRAD_DATA,databases}/challenge-2009/trends.csv
model:
  evidence: mean_pressure
task:
  # Its figures come from cross-validation, in benchmarks/forecast.py.
  validation_share: 0.0
trainer:
  max_epochs: 3

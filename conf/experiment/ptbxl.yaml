# @package _global_
defaults:
  - override /task: records
  - override /data: folds

steps_per_epoch: 500
validation_batches: 70
data:
  root: corpora/ptbxl
task:
  classes: [NORM, MI, STTC, CD, HYP]
trainer:
  max_epochs: 30

# @package _global_
# The shipped 12-lead model.
defaults:
  - scratch
  - override /model: ensemble
  - _self_

steps_per_epoch: 500
monitor: validation/macro_auroc
data:
  root: corpora/ptbxl
trainer:
  max_epochs: 12

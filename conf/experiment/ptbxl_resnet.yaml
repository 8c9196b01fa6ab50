# @package _global_
# A ResNet for PTB-XL's five superclasses. The first release called this experiment=ptbxl.
defaults:
  - override /task: records
  - override /data: folds

steps_per_epoch: 500
data:
  root: corpora/ptbxl
task:
  classes: [NORM, MI, STTC, CD, HYP]
  window_s: 10.0
  require_every_class: false
trainer:
  max_epochs: 30

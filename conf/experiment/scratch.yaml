# @package _global_
# Any labelled corpus, from random weights.
defaults:
  - override /task: records
  - override /data: folds
  - override /model: state_space
  - override /optimizer: muon
  - override /schedule: linear

task:
  batch_size: 64
  learning_rate: 0.006
  weight_decay: 0.15
  lead_dropout: 0.025
  min_steps: 20
trainer:
  max_epochs: 24
  gradient_clip_val: 5.0

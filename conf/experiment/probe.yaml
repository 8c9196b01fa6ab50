# @package _global_
# A linear probe of the shipped model, or of any other `init`: its heads are fitted to your labels, and nothing else changes.
defaults:
  - finetune
  - _self_

steps_per_epoch: 1
task:
  probe: true
  trunk_rate: 0.0
  learning_rate: 0.0
trainer:
  max_epochs: 1

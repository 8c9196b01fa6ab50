# @package _global_
# Records without labels. Then: experiment=finetune init=RUN/model.safetensors
defaults:
  - scratch
  - override /task: pretrain
  - _self_

task:
  weight_decay: 0.1
  lead_dropout: 0.0
  augment: {gain: 0.03}
trainer:
  max_epochs: 16

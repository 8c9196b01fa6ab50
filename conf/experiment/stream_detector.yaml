# @package _global_
defaults:
  - detector
  - override /data: physionet_all
  - override /optimizer: adamw
  - override /schedule: trapezoid
  - _self_

model:
  width: 24
  dilations: [1, 2, 4, 8, 16, 1, 3]
  context_dilations: []
  lookahead_frames: 5
trainer:
  max_epochs: 14

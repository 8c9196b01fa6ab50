# @package _global_
defaults:
  - waveform
  - _self_

model:
  width: 20
  dilations: [1, 2, 4, 8, 16]
  context_dilations: []
  lookahead_frames: 12
task:
  learning_rate: 0.008
  weight_decay: 0.03
trainer:
  max_epochs: 14

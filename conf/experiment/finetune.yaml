# @package _global_
# The shipped record model, or any other `init`, on labels of your own.
defaults:
  - scratch
  - override /model: from_init
  - _self_

init: records
# On a few validation records the loss turns up while the ranking still improves, and calibration mends that.
keep: last
task:
  batch_size: 32
  learning_rate: 0.002
  # Of a hundred records, more steps learn a noisy label by heart, and fewer miss a new shape.
  min_steps: 8
trainer:
  max_epochs: 10

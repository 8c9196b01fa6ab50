# Add one with +callbacks.NAME._target_=CLASS, and turn one off with callbacks.NAME=null.
learning_rate:
  _target_: lightning.pytorch.callbacks.LearningRateMonitor

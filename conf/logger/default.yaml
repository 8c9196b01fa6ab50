# Add one with +logger.NAME._target_=CLASS, and turn one off with logger.NAME=null. save_dir is the run's folder.
csv:
  _target_: lightning.pytorch.loggers.CSVLogger
  name: csv
tensorboard:
  _target_: lightning.pytorch.loggers.TensorBoardLogger
  name: tensorboard
  default_hp_metric: false

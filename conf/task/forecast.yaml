# Brings in episode.minutes, episode.share and episode.limit_mmhg.
defaults:
  - /cardiograd_episode@episode

_target_: cardiograd.training.ForecastTask
name: forecast
# Also give the model LF/HF from waveform records; it needs model.hrv_inputs=1.
hrv: false
# The share of patients that validate.
validation_share: 0.2
batch_size: 256
learning_rate: 0.02
weight_decay: 0.1

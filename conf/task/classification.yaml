# The keys are explained in detection.yaml.
_target_: cardiograd.training.ClassificationTask
name: classification
# Classes of your own in place of N, S, V, F and Q; see experiment=beat_classes.
classes: null
window_s: 80.0
batch_size: 12
balance: {S: 0.35, V: 0.3, F: 0.03, Q: 0.03}
lead_mix: 0.3
strips: 0.25
learning_rate: 0.003
weight_decay: 0.1
augment:
  stretch: [0.75, 1.33]
  rhythm: 0.36
  tachycardia: 0.025
  dropout: 0.0
  blocked_beats: 0.0
  bandwidth: 0.25
  gain_change: 0.15
  noise: 0.4
  snr_db: [0.0, 30.0]
  mains: 0.05
  artefact: 0.1
  wrong_beats: 0.003
  pacing_spikes: 0.4
  atrial_spikes: 0.008
  stray_spikes: 0.016
  calibration: 0.0

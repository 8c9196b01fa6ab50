# The keys are explained in detection.yaml.
_target_: cardiograd.training.ChannelTask
name: channels
window_s: 8.0
batch_size: 64
balance: {V: 0.25, Q: 0.03}
lead_mix: 0.2
learning_rate: 0.005
weight_decay: 0.05
augment:
  stretch: [0.7, 1.5]
  rhythm: 0.2
  tachycardia: 0.25
  bandwidth: 0.3
  gain_change: 0.15
  noise: 0.4
  snr_db: [3.0, 30.0]
  mains: 0.05
  artefact: 0.08
  pacing_spikes: 0.5
  atrial_spikes: 0.01
  stray_spikes: 0.02
  calibration: 0.03

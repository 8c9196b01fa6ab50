# The keys are explained in detection.yaml.
_target_: cardiograd.training.WaveformTask
name: waveform
window_s: 12.0
batch_size: 48
# vt and vf are drawn by the rhythm marks.
balance: {V: 0.3, S: 0.05, vt: 0.3, vf: 0.35}
lead_mix: 0.25
learning_rate: 0.005
weight_decay: 0.08
augment:
  stretch: [0.72, 1.4]
  rhythm: 0.2
  tachycardia: 0.2
  bandwidth: 0.3
  gain_change: 0.2
  noise: 0.45
  snr_db: [-3.0, 24.0]
  mains: 0.04
  artefact: 0.1
  pacing_spikes: 0.4
  stray_spikes: 0.04
  calibration: 0.01

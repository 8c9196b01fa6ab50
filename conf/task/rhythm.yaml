# The keys are explained in detection.yaml.
_target_: cardiograd.training.RhythmTask
name: rhythm
window_s: 61.0
# Of windows of that length. Batches of shorter strips are larger.
batch_size: 20
balance: {S: 0.3, V: 0.2}
lead_mix: 0.3
learning_rate: 0.003
weight_decay: 0.15
augment:
  stretch: [0.7, 1.4]
  rhythm: 0.12
  bandwidth: 0.25
  gain_change: 0.15
  noise: 0.4
  snr_db: [7.0, 32.0]
  mains: 0.04
  artefact: 0.08
  wrong_beats: 0.0007
  pacing_spikes: 0.2
  # A stretch of another window, most often in the other rhythm.
  paroxysms: 0.0

defaults:
  - classification
  - _self_

_target_: cardiograd.training.NarxTask
name: narx
# Train on free runs; false trains on one-step predictions, which is teacher forcing.
free_run: true
window_s: 40.0
batch_size: 8
balance: {S: 0.0, V: 0.0, F: 0.0}
learning_rate: 0.01
weight_decay: 0.0
augment:
  rhythm: 0.0
  noise: 0.0
  artefact: 0.0
  wrong_beats: 0.0

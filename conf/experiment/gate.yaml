# @package _global_
defaults:
  - classifier
  - override /model: gate
  - _self_

validation_batches: 12
task:
  batch_size: 14
  learning_rate: 0.004
  strips: 0.0
  balance: {S: 0.45, V: 0.2}
  augment: {rhythm: 0.3, noise: 0.3, snr_db: [6.0, 30.0]}
data:
  # The validation patients stay out: the gate's threshold is chosen on them.
  corpora:
    mitdb: {train: [mitdb/train, mitdb/paced_train], validation: [mitdb/validation], weight: 0.25}
    svdb: {train: [svdb/train], validation: [svdb/validation], weight: 0.5}
    qtdb: {train: [qtdb/beats_train]}
trainer:
  max_epochs: 12

# @package _global_
# Beats in classes of your own, each a name with its annotations' symbols: task.classes=[lbbb:L,rbbb:R]. The rest are "other".
defaults:
  - override /task: classification
  - override /data: folds
  - override /optimizer: muon
  - override /schedule: linear

task:
  classes: ???
  # These would make beats of our own classes.
  augment: {rhythm: 0.0, tachycardia: 0.0, wrong_beats: 0.0, pacing_spikes: 0.0, atrial_spikes: 0.0}

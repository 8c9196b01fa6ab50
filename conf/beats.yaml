# What analyze.yaml and evaluate.yaml share.
defaults:
  - detector: learned
  - classifier: learned
  - _self_

# Two-second windows of a lower signal quality are unreadable: they stay out of heart rate and HRV.
min_quality: 0.6
input:
  # A name, or an index from 0 among the ECG leads; null takes the lead of the best signal quality.
  lead: null
# null takes the GPU, where there is one that torch can use.
device: null

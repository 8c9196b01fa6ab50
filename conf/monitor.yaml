# What stream.yaml and export.yaml share.
defaults:
  - gate: learned
  - _self_

# Everything is kept for this many seconds. null is five minutes, or none with gate.profile.
enrolment_s: null
detector:
  # A model of your own; for the monitor a causal one, from experiment=stream_detector.
  checkpoint: null
# Round the networks' weights to eight bits.
int8: false

# Brings in gate.threshold.
defaults:
  - /cardiograd_learned_gate@_here_

method: learned
# A model from experiment=gate; null takes the shipped one.
checkpoint: null

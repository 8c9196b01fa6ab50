# Brings in detector.threshold.
defaults:
  - /cardiograd_learned@_here_

method: learned
# A model.safetensors or last.ckpt of your own; null takes the shipped model.
checkpoint: null

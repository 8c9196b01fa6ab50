# This has its default in the code:
#   threshold: The chance from which a peak is a beat.
defaults:
  - /cardiograd_learned@_here_

method: learned
# A model.safetensors or last.ckpt of your own; null takes the shipped model.
checkpoint: null

method: learned
# A model.safetensors or last.ckpt of your own; null takes the shipped model.
checkpoint: null

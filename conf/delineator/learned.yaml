method: learned
# A model from experiment=delineator; null takes the shipped one.
checkpoint: null

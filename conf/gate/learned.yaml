# This has its default in the code:
#   threshold: A beat is kept from this chance of being abnormal.
defaults:
  - /cardiograd_learned_gate@_here_

method: learned
# A model from experiment=gate; null takes the shipped one.
checkpoint: null

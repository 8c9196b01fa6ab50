# @package _global_
# The second run of the shipped rhythm network. Give the model of experiment=rhythm as init.
defaults:
  - rhythm
  - _self_

seed: 1
init: ???
task:
  learning_rate: 0.0012
  augment: {paroxysms: 0.3, rhythm: 0.18}
data:
  corpora:
    ptbxl: {most_records: 4000, weight: 0.09}
    vfdb: {weight: 0.025}
  intervals: {weight: 0.14}
  simulated_weight: 0.02
trainer:
  max_epochs: 5

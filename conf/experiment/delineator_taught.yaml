# @package _global_
# A delineator that learns from a larger one. The card of the shipped delineator has the whole recipe.
defaults:
  - delineator
  - _self_

task:
  teacher: ???
  weight_decay: 0.02
data:
  corpora: {ptbxl: {path: "${data.root}/ptbxl", train: [folds/1-8], validation: [], weight: 1.0}}
  simulated_weight: 0.25

# @package _global_
# The shipped delineator. `task.teacher` is the model of `experiment=delineator model=delineation_fine`.
defaults:
  - delineator
  - _self_

task:
  teacher: ???
  weight_decay: 0.02
data:
  corpora: {ptbxl: {path: "${data.root}/ptbxl", train: [folds/1-8], validation: [], weight: 1.0}}
  simulated_weight: 0.25

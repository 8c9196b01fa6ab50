# @package _global_
# Waves of your own beside P, QRS and T, each a name with the symbol at its peak: task.classes=[U:u].
defaults:
  - override /task: delineation
  - override /data: folds
  - override /optimizer: muon
  - override /schedule: linear

task:
  classes: ???

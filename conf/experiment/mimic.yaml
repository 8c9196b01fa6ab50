# @package _global_
# MIMIC-IV-ECG, with the cardiograph's own statements.
defaults:
  - code15
  - _self_

data:
  root: corpora/mimic

# For the shipped models, once every choice is made: the validation patients of mitdb and svdb train too.
defaults:
  - physionet
  - _self_

corpora:
  mitdb: {train: [mitdb/train, mitdb/validation], validation: []}
  svdb: {train: [svdb/train, svdb/validation], validation: []}

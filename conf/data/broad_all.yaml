# For the shipped models, once every choice is made: the validation patients train too.
defaults:
  - broad
  - _self_

corpora:
  mitdb: {train: [mitdb/train, mitdb/validation, mitdb/paced_train], validation: []}
  svdb: {train: [svdb/train, svdb/validation], validation: []}
  qtdb: {train: [qtdb/beats_train, qtdb/beats_validation], validation: []}

# For the shipped models, once every choice is made: the validation patients train too.
defaults:
  - waveform
  - _self_

corpora:
  mitdb: {train: [mitdb/train, mitdb/validation, mitdb/paced_train], validation: []}
  svdb: {train: [svdb/train, svdb/validation], validation: []}
  cudb: {train: [cudb/train, cudb/validation], validation: [], weight: 0.17}
  vfdb: {train: [vfdb/train, vfdb/validation], validation: []}
  challenge-2015: {train: [challenge-2015/train, challenge-2015/validation], validation: []}

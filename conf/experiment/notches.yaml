# @package _global_
defaults:
  - override /task: notches

steps_per_epoch: 1000
data:
  root: corpora
  corpora:
    frank:
      path: ${data.root}/ptbdb-xyz
      train: [ptbdb-xyz/train]
      validation: [ptbdb-xyz/validation]
      test: [ptbdb-xyz/test]
      weight: 0.2
    ptbxl: {path: "${data.root}/ptbxl", train: [folds/1-8], weight: 0.4}
    ludb: {path: "${data.root}/ludb", train: [ludb/train], weight: 0.26}
  simulated_weight: 0.12
trainer:
  max_epochs: 16

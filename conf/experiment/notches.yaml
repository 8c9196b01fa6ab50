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
      weight: 0.4
    ptbxl: {path: "${data.root}/ptbxl", train: [all], weight: 0.45}
    ludb: {path: "${data.root}/ludb", train: [ludb/train], weight: 0.1}
  simulated_weight: 0.05
trainer:
  max_epochs: 8

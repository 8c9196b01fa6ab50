# @package _global_
defaults:
  - override /task: narx

data:
  root: corpora
  corpora:
    mitdb:
      path: ${data.root}/mitdb
      train: [mitdb/train]
      validation: [mitdb/validation]
      test: [mitdb/DS2]
      first_lead_share: 1.0
  simulated_weight: 0.0

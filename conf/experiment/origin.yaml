# @package _global_
defaults:
  - override /task: origin

steps_per_epoch: 1000
data:
  root: corpora
  corpora:
    ptbxl:
      path: ${data.root}/ptbxl
      train: [folds/1-8]
      validation: [folds/9]
      test: [folds/10]
      model_labelled: true
      with_labels: [PVC, CLBBB, CRBBB]
      weight: 0.7
    # These widen what it has seen of either origin, and are not scored.
    ptbxl_others:
      path: ${data.root}/ptbxl
      train: [folds/1-8]
      model_labelled: true
      with_labels: [PACE, BIGU, TRIGU, IVCD, ILBBB, IRBBB]
      weight: 0.3
  # The drawn tachycardias are left for testing.
  simulated_weight: 0.0
trainer:
  max_epochs: 6

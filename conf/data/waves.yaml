# For the shipped delineator: the validation patients train too.
defaults:
  - ludb
  - _self_

corpora:
  # From `cardiograd prepare databases/qtdb --annotator q1c`.
  qtdb:
    path: ${data.root}/qtdb-waves
    optional: true
    train: [qtdb/train, qtdb/validation]
    test: [qtdb/test]
    weight: 0.45
  ptbxl:
    path: ${data.root}/ptbxl
    optional: true
    train: [folds/1-8]
    model_labelled: true
    most_records: 2500
    weight: 0.6

# A corpus of labelled records, by its own split or folds: data=folds data.root=corpora/ptbxl
defaults:
  - simulated
  - _self_

root: ???
corpora:
  records:
    path: ${data.root}
    # Without a split column, the last fold tests, the one before it validates, and the rest train.
    train: [split/train]
    validation: [split/validation]
    test: [split/test]
simulated_weight: 0.0

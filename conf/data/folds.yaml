# A corpus of labelled records, split as PTB-XL's authors advise: data=folds data.root=corpora/ptbxl
defaults:
  - simulated
  - _self_

root: ???
corpora:
  records:
    path: ${data.root}
    train: [folds/1-8]
    validation: [folds/9]
    test: [folds/10]
simulated_weight: 0.0

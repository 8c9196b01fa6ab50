# data=custom data.root=corpora/mine data.corpora.mine.train=[train.txt] data.corpora.mine.validation=[val.txt]
defaults:
  - simulated
  - _self_

root: ???
corpora:
  mine:
    path: ${data.root}
    train: ???
    validation: []
    test: []
simulated_weight: 0.0

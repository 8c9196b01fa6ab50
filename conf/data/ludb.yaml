defaults:
  - simulated
  - _self_

root: corpora
corpora:
  ludb:
    path: ${data.root}/ludb
    train: [ludb/train]
    validation: [ludb/validation]
    test: [ludb/test]

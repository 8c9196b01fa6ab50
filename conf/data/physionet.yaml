defaults:
  - simulated
  - _self_

# Holds mitdb, svdb and ludb as `cardiograd prepare` writes them.
root: corpora
corpora:
  mitdb:
    path: ${data.root}/mitdb
    train: [mitdb/train]
    validation: [mitdb/validation]
    test: [mitdb/DS2, mitdb/paced]
    weight: 0.38
    first_lead_share: 0.7
  svdb:
    path: ${data.root}/svdb
    train: [svdb/train]
    validation: [svdb/validation]
    test: [svdb/test]
    weight: 0.42
    first_lead_share: 0.65
  ludb:
    path: ${data.root}/ludb
    train: [ludb/train]
    validation: [ludb/validation]
    test: [ludb/test]
    weight: 0.12
simulated_weight: 0.08
noise: ${oc.env:CARDIOGRAD_DATA,databases}/nstdb

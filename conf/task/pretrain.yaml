defaults:
  - records
  - _self_

_target_: cardiograd.training.PretrainingTask
name: pretrain
# The mean share of a record's leads that the model does not see.
hidden_leads: 0.25

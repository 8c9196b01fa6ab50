# @package _global_
# CODE-15, with its six diagnoses. task.classes=[age] or [death@timey] takes its other labels.
defaults:
  - scratch
  - override /model: any_leads
  - _self_

task:
  batch_size: 256
  require_every_class: false
  lead_dropout: 0.0
  augment:
    lead_sets: 0.3
data:
  root: corpora/code15
trainer:
  max_epochs: 8

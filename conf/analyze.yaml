defaults:
  - beats
  - analysis/hrv@hrv
  - _self_

# Which analyses to run; null runs all that the record supports.
analyses: null
report: true

defaults:
  - beats
  - analysis/hrv@hrv
  - analysis/late_potentials@late_potentials
  - analysis/aiqp@aiqp
  - _self_

# Which analyses to run; null runs all that the record supports.
analyses: null
report: true

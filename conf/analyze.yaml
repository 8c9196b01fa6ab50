defaults:
  - detector: pan_tompkins
  - analysis/hrv@hrv
  - _self_

# Which analyses to run; null runs all that the record supports.
analyses: null
input:
  # A name, or an index from 0 among the ECG leads.
  lead: null
# null takes CUDA where there is one.
device: null
report: true

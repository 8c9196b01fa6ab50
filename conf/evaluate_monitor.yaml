defaults:
  - monitor
  - records
  - _self_

input:
  # The lead to score: a name, or an index from 0.
  lead: 0
# Gaussian noise to add, as the signal's power over the noise's; null adds none.
snr: null

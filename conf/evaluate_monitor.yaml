defaults:
  - monitor
  - records
  - _self_

input:
  lead: 0
# Gaussian noise to add, as the signal's power over the noise's; null adds none.
snr: null

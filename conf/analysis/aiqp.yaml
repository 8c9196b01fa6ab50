# Brings in rate_hz, window_ms and restarts. The averaging and its windows are set under late_potentials.
defaults:
  - /cardiograd_aiqp@_here_

models: [arx, oe, narx, learned]
# Those that also run in the sliding windows. narx takes the longest.
window_models: [arx, oe, learned]
# [na, nb], and for narx [na, nb, nh]. The thesis gives ARX for X and Z, and OE for X.
# The other linear ones were chosen on healthy people; see docs/intra-qrs.md.
orders:
  arx: {x: [7, 8], y: [7, 8], z: [8, 4]}
  oe: {x: [3, 8], y: [7, 7], z: [7, 7]}
  narx: {x: [1, 1, 6], y: [1, 1, 6], z: [1, 1, 6]}
# Model the slope of the QRS, which stresses high frequencies.
differentiate: false
seed: 0
# A model from experiment=notches; null takes the shipped one.
checkpoint: null

# The averaging and its windows are set under late_potentials. These have their defaults in the code:
#   rate_hz: The beat is brought down to this rate before it is modelled.
#   window_ms: The length of the beat that is modelled.
#   restarts: How many random starts the fits get.
defaults:
  - /cardiograd_aiqp@_here_

# The models that are fitted to the averaged beat.
models: [arx, oe, narx, learned]
# Those that also run in the sliding windows. narx takes the longest.
window_models: [arx, oe, learned]
# [na, nb], and for narx [na, nb, nh]. The thesis gives ARX for X and Z, and OE for X.
# The other linear ones were chosen on healthy people.
orders:
  arx: {x: [7, 8], y: [7, 8], z: [8, 4]}
  oe: {x: [3, 8], y: [7, 7], z: [7, 7]}
  narx: {x: [1, 1, 6], y: [1, 1, 6], z: [1, 1, 6]}
# Model the slope of the QRS, which stresses high frequencies.
differentiate: false
# Of the random starts of the fits.
seed: 0
# A model from experiment=notches; null takes the shipped one.
checkpoint: null

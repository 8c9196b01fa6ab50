defaults:
  - monitor
  - _self_

input:
  # The rate of the samples that the graph will get.
  fs: null
# How much signal a model other than the monitor takes at once; null takes what suits it.
window_s: null
# Also write the monitor as C.
c: false

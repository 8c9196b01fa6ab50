# These have their defaults in the code:
#   nu: The share of the enrolled beats that the SVM leaves outside.
#   gamma: How narrow its kernel is.
defaults:
  - /cardiograd_one_class@_here_

method: one_class
# A profile.safetensors from an earlier stream of this wearer, in place of enrolment.
profile: null

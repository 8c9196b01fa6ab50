# Brings in gate.nu and gate.gamma.
defaults:
  - /cardiograd_one_class@_here_

method: one_class
# A profile.safetensors from an earlier stream of this wearer, in place of enrolment.
profile: null

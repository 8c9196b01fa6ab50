defaults:
  - state_space

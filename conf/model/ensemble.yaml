defaults:
  - state_space
  - _self_

members: 3

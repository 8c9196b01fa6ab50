defaults:
  - state_space
  - _self_

members: 4
any_leads: true
aside: null

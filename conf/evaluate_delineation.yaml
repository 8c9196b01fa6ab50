defaults:
  - beats
  - records
  - delineator: learned
  - _self_

defaults:
  - beats
  - records
  # What finds the bounds of the waves.
  - delineator: learned
  - _self_

# Score this lead alone: a name, or an index from 0. null scores every annotated lead.
scored_lead: null

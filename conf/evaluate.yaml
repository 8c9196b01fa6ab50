defaults:
  - beats
  - records
  - _self_

# whole_record, or ec57, which leaves out the first five minutes.
rules: whole_record
input:
  # The lead to score: a name, or an index from 0; null draws on all.
  lead: 0

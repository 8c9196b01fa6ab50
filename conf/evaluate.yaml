defaults:
  - beats
  - records
  - _self_

# whole_record, or ec57, which leaves out the first five minutes.
rules: whole_record
input:
  lead: 0

defaults:
  - beats
  - _self_

# whole_record, or ec57, which leaves out the first five minutes.
rules: whole_record
# A list from data/splits, such as mitdb/DS2; null takes every record.
split: null
# Record names, in place of a split.
records: null
annotator: atr
input:
  lead: 0
# A CSV file to write the table to.
out: null

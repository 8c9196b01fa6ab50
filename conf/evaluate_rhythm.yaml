# Any other option is one of `analyze`, or with monitor=true one of `stream`.
defaults:
  - records
  - _self_

# ec57 leaves out the first five minutes, and whole_record does not.
rules: ec57
# Score the monitor's alarms, in the first lead, in place of the analysis.
monitor: false

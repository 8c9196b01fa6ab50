# Brings in window_s and step_s, and episode.minutes, episode.share and episode.limit_mmhg.
defaults:
  - /cardiograd_hypotension@_here_

# The time of the forecast; null is the end of the record.
at_s: null
# Henao's. On the paper's own table, 2.52 is as sensitive and more specific.
threshold: 2.471
# Take LF/HF from sinus rhythm only.
sinus_only: ${..hrv.sinus_only}
# A model from experiment=forecaster; null takes the shipped one.
checkpoint: null

# These have their defaults in the code:
#   min_correlation: A beat is averaged only if it is this like the template.
#   highpass_hz: The corner of the filter, 40 or 25.
#   max_beat_noise_uv: A noisier beat is left out of the variation from beat to beat.
defaults:
  - /cardiograd_late_potentials@_here_

# How to derive XYZ where only the 12 leads were recorded: kors or inverse_dower.
xyz: kors
# The part of the record to average, and the fewest beats that make an average.
start_s: 0.0
duration_s: 600.0
min_beats: 30
# weighted, plain or wiener.
averaging: weighted
# Stop averaging at this noise; null takes every beat.
target_noise_uv: null
# The QRS bounds by hand, in ms from mid-QRS, as the report's time axis shows them.
onset_ms: null
offset_ms: null
# any (LP1), two_of_three, qrsd_and_rms40 (LP2) or rms40_and_las40 (LPT).
rule: two_of_three
# Abnormal is a longer duration, a lower RMS40, or more noise (Breithardt 1991).
limits:
  hz40: {qrsd_ms: 114.0, rms40_uv: 20.0, las40_ms: 38.0, noise_uv: 0.7}
  hz25: {qrsd_ms: 120.0, rms40_uv: 25.0, las40_ms: 40.0, noise_uv: 1.0}
# The deviation of the compensated correlation up to which variability is low, and moderate.
variability: [0.01, 0.07]
# The sliding windows, over the whole record, and how each is averaged.
window_s: 60.0
step_s: 30.0
window_averaging: wiener

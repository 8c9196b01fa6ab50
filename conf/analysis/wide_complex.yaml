# An episode is this many beats in a row, faster and at least as wide as this.
min_rate_bpm: 100.0
min_qrs_ms: 120.0
min_beats: 4
# Runs this close together are one episode.
join_s: 3.0
# A rhythm is irregular when successive intervals differ by more than this share, in the median.
irregular: 0.07
# A model from experiment=shapes; null takes the shipped one.
shapes_checkpoint: null
# The same from experiment=origin.
origin_checkpoint: null
# Lau 2000. The ratios are unchecked: they were noted at second hand.
prior_odds: 4.0
ratios:
  width: {up_to_140: 0.31, up_to_160: 0.46, over_160: 22.86}
  # left is -60° to -90°, and right +120° to +180°.
  axis: {right_superior: 7.86, left: 8.21, right: 3.93, other: 0.47}
  v1_right: {taller_left_peak: 50.0, rs_or_qr: 4.03, triphasic: 0.21, other: 1.41}
  # In V1 or V2: an r of 40 ms or more, a notched descent, or a nadir after 60 ms.
  v1_left: {slow_start: 50.0, other: 0.13}
  v6_intrinsicoid: {from_80: 19.3, other: 0.46}
  v6_shape: {qs: 50.0, rs: 50.0, qrs: 0.13, other: 0.57}
# Takes the place of them all where the same shape is seen at a slow rate. It is our own estimate, and unchecked.
slow_shape_ratio: 0.05
# Each ratio with its 95% interval, as benchmarks/wide_complexes.py measures it on folds 1 to 9 of PTB-XL.
ptbxl_ratios:
  width: {up_to_140: [1.0, 1.0, 1.0], up_to_160: [1.0, 1.0, 1.0], over_160: [1.0, 1.0, 1.0]}
  axis: {right_superior: [1.0, 1.0, 1.0], left: [1.0, 1.0, 1.0], right: [1.0, 1.0, 1.0], other: [1.0, 1.0, 1.0]}
  v1_right: {taller_left_peak: [1.0, 1.0, 1.0], rs_or_qr: [1.0, 1.0, 1.0], triphasic: [1.0, 1.0, 1.0], other: [1.0, 1.0, 1.0]}
  v1_left: {slow_start: [1.0, 1.0, 1.0], other: [1.0, 1.0, 1.0]}
  v6_intrinsicoid: {from_80: [1.0, 1.0, 1.0], other: [1.0, 1.0, 1.0]}
  v6_shape: {qs: [1.0, 1.0, 1.0], rs: [1.0, 1.0, 1.0], qrs: [1.0, 1.0, 1.0], other: [1.0, 1.0, 1.0]}

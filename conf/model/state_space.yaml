_target_: cardiograd.models.StateSpaceNet
leads: ${task.leads}
classes: ${task.classes}
fs: 100.0
window_s: ${task.window_s}
widths: [96, 144]
blocks: 2
# How many learnable band-passes come first.
filter_bank: 0
# The shape of the waves is read in crops of this length, and the beats' timing in the whole window.
crop_s: 2.56
# 0 leaves the timing out.
timing_width: 48
# How many such networks are averaged.
members: 1
dropout: 0.1
# Read any of the leads, and any part of them. It learns that from task.augment.lead_sets.
any_leads: false
# Outputs that it learns, but that only models.with_traits, analyze, predict and evaluate give. null takes task.also.
aside: []

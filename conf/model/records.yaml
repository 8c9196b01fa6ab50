_target_: cardiograd.models.ResNet1d
leads: ${task.leads}
classes: ${task.classes}
fs: 100.0
window_s: ${task.window_s}
widths: [32, 48, 64, 96]
blocks: 2
# How many learnable band-passes come first.
filter_bank: 0

_target_: cardiograd.models.RhythmNet
width: 64
dilations: [1, 2, 4, 8, 16, 1]
dropout: 0.15
window_s: ${task.window_s}

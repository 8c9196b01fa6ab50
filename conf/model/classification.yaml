_target_: cardiograd.models.BeatClassifierNet
width: 48
dilations: [1, 2, 4, 8, 1]
dropout: 0.1
window_s: ${task.window_s}

_target_: cardiograd.models.StreamRhythmNet
width: 24
memory: 16
lookahead_beats: 8
window_s: ${task.window_s}

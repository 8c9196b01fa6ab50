_target_: cardiograd.models.BeatGateNet
width: 56
memory: 24
window_s: ${task.window_s}

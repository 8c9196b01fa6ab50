_target_: cardiograd.models.DelineatorNet
width: 32
dilations: [1, 2]
context_width: 48
context_dilations: [1, 2, 4, 8, 16, 1]
fold: 4

# The first release's network, with twice the frames and three times the cost.
_target_: cardiograd.models.DelineatorNet
width: 32
dilations: [1, 3]
context_width: 64
context_dilations: [1, 2, 4, 8, 16, 32, 1, 2]
fold: 2

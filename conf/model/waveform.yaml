_target_: cardiograd.models.WaveformNet
width: 32
dilations: [1, 2, 4]
context_width: 48
context_dilations: [1, 2, 4, 8]

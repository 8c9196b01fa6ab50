_target_: cardiograd.models.QrsDetectorNet
width: 16
dilations: [1, 2]
context_width: 48
context_dilations: [1, 2, 4, 8, 1]
learnable_filter: true

_target_: cardiograd.models.QrsDetectorNet
width: 32
dilations: [1, 2, 4, 8, 16, 32, 1, 3]
learnable_filter: true

_target_: cardiograd.models.VectorNotchNet
width: 40
dilations: [1, 2, 4, 8, 16, 1, 2, 4]

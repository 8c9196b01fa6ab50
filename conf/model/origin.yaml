_target_: cardiograd.models.OriginNet
width: 64
depth: 3

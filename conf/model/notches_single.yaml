# Reads each lead alone.
_target_: cardiograd.models.NotchNet
width: 48
dilations: [1, 2, 4, 8, 16, 1, 2, 4]

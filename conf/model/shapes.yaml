_target_: cardiograd.models.QrsShapeNet
width: 64

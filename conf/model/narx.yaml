_target_: cardiograd.models.NarxNet
na: 2
nb: 2
nh: 12
fs: 120.0

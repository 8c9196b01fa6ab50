_target_: cardiograd.training.OriginTask
name: origin
batch_size: 128
learning_rate: 0.003
weight_decay: 0.1

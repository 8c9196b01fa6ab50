_target_: cardiograd.training.ShapeTask
name: shapes
batch_size: 128
learning_rate: 0.004
weight_decay: 0.05

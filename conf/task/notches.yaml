name: notches
batch_size: 96
learning_rate: 0.004
weight_decay: 0.01

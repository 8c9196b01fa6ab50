_target_: cardiograd.training.NotchTask
name: notches
# Complexes; each is shown with and without a notch.
batch_size: 32
learning_rate: 0.002
weight_decay: 0.01

_target_: cardiograd.training.linear_decay

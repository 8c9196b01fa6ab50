# Any optimiser of torch fits. Its rate and decay are task.learning_rate and task.weight_decay.
_target_: cardiograd.training.adamw

# Any scheduler of torch fits. One that takes total_steps or T_max is told the number of steps.
_target_: cardiograd.training.warm_up_and_decay

# Arguments of Lightning's Trainer; add others with +trainer.NAME=VALUE.
# How long to train.
max_epochs: 8
# Where to train, as Lightning names it.
accelerator: auto
devices: 1
num_nodes: 1
strategy: auto
# bf16-mixed or 16-mixed for mixed precision; the filters stay exact.
precision: 32-true
# The largest norm of the gradient.
gradient_clip_val: 1.0
# What is logged and shown.
log_every_n_steps: 25
num_sanity_val_steps: 0
enable_progress_bar: true
enable_model_summary: false

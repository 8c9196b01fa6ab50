defaults:
  - _self_
  # What is learned.
  - task: detection
  # The network; by default the task's own.
  - model: ${task}
  # Where the examples come from.
  - data: simulated
  # How the weights are updated, and how the learning rate changes.
  - optimizer: adamw
  - schedule: trapezoid
  # Lightning's callbacks, loggers and Trainer.
  - callbacks: default
  - logger: default
  - trainer: default
  # A recipe that sets all of these. finetune, scratch, pretrain and ptbxl take a corpus as data.root.
  - experiment: null
  # The run opens its log itself, once it knows that the folder is its own.
  - override hydra/job_logging: stdout

# Of the weights, the batches and the augmentation.
seed: 0
# null is one pass over labelled records, or 100 steps for the tasks that draw windows around beats.
steps_per_epoch: null
# For the tasks that draw windows. Labelled records are each validated once, and whole.
validation_batches: 10
# null takes the task's own.
loss:
  _target_: null
# What best.ckpt and patience go by. Lower is better for a loss or an error, and higher for anything else.
monitor: validation/loss
# Which checkpoint becomes model.safetensors: best or last. null takes the best for labelled records or with patience.
keep: null
# Stop after this many epochs without a better monitor; null never stops early.
patience: null
# Score the test split at the end. null does so for labelled records; false keeps it unseen while you tune.
test: null
# For labelled records, the columns to give figures by. null takes source, sex and age, where the records have them.
group_by: null
# Use only operations that give the same result on every run.
deterministic: false
# How a step runs. null replays it as a CUDA graph where that is known to be safe; capture does so for code of your own
# too; true also puts it through torch.compile; and false runs it as it is written.
compile: null
# last.ckpt is written after each epoch, and within one after this many seconds.
checkpoint_every_s: 60
# The last.ckpt of a run to go on with; or auto, which goes on with the run in `out` if there is one.
resume: null
# A model, a checkpoint or a shipped model's name, whose weights a new run starts from. What does not fit starts afresh.
init: null
# The folder of the run.
out: runs/${task.name}/${now:%Y-%m-%d_%H-%M-%S}

hydra:
  output_subdir: null
  run:
    dir: ${out}
  sweep:
    dir: ${out}
    subdir: ${hydra.job.num}
  callbacks:
    table:
      _target_: cardiograd.training.app.sweep.SweepTable
  job:
    name: train

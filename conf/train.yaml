defaults:
  - _self_
  - task: detection
  - model: ${task}
  - data: simulated
  - trainer: default
  - experiment: null

seed: 0
# Windows are drawn at random, so an epoch is only how often to validate and to save.
steps_per_epoch: 100
validation_batches: 10
# The last.ckpt of a run to go on with.
resume: null
# A model or checkpoint whose weights a new run starts from. Layers of another shape start afresh.
init: null
out: runs/${task.name}/${now:%Y-%m-%d_%H-%M-%S}

hydra:
  run:
    dir: ${out}
  sweep:
    dir: ${out}
    subdir: ${hydra.job.num}
  job:
    name: train

# broad_all.yaml, less the corpora that tell no class of a beat.
defaults:
  - broad_all
  - _self_

corpora:
  cudb: {weight: 0.0}
  challenge-2015: {weight: 0.0}

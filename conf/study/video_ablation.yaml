# @package _global_
# What the subspace and the prediction add to `bayes` on the CDnet sequences under data.path.
defaults:
  - override /data: file
  - override /method: bayes
figures: false
save: []
variants:
  full: ""
  previous mask only: method.prediction=previous
  no prediction: method.prediction=none
  no subspace: method.subspace=false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.sequence: ${sequences:${data.path}}
      variant: ${names:${variants}}

# @package _global_
# What the subspace and the prediction add to `bayes` on the CDnet sequences under data.path.
defaults:
  - override /data: file
  - override /method: bayes
figures: false
save: []
variants:  # `make arms` trains the network of each variant
  full: method.weights=results/runs/networks/full.onnx
  no prediction: method.weights=results/runs/networks/no_prediction.onnx method.prediction=none
  no subspace: method.weights=results/runs/networks/no_subspace.onnx method.subspace=false
  neither: method.weights=results/runs/networks/neither.onnx method.prediction=none method.subspace=false
  no network: method.refine=false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.sequence: ${sequences:${data.path}}
      variant: ${names:${variants}}

# @package _global_
# The monitors and the main robust PCA methods on every labelled log under data.path, by folder.
defaults:
  - override /data: file
figures: false
save: []
data:
  _target_: experiments.data.logs.Log
  train: 400   # the number of training rows, for a log that has no separate training table
  labels: auto
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.sequence: ${logs:${data.path}}
      method: bayes,pca,zscore,profile,iforest,supppred,reprocs,grasta,pcp

# @package _global_
# Activation planted in the scan at data.path, or in each scan under it. The seed sets its position.
defaults:
  - override /data: file
figures: false
save: []
data:
  _target_: experiments.data.planted.Planted
  share: 0.05   # of each voxel's mean
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.sequence: ${scans:${data.path}}
      method: bayes,zscore
      data.share: 0.02,0.05,0.1
      seed: 0,1,2

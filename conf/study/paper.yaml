# @package _global_
# The paper's experiment: its three methods on one scene.
figures: false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: supppred,rrpcp,pcp

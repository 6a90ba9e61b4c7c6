# @package _global_
# The paper's experiment: its three methods on one scene.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: supppred,rrpcp,pcp

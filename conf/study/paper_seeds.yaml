# @package _global_
# The paper's experiment over 20 seeds.
defaults: [paper, _self_]
hydra:
  sweeper:
    params:
      seed: range(20)

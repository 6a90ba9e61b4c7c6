# @package _global_
# The Bayesian method on scenes that are too hard for the paper's.
figures: false
variants:
  rank 350: ""
  rank 500: data.rank=500
  rank 600: data.rank=600
  rank 350, noise 1: data.noise=1
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      variant: ${names:${variants}}
      method: bayes,supppred
      seed: range(3)

# @package _global_
# The phase transition of each method, over the background's rank and the objects' size.
figures: false
data:
  frames: 50
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.rank: 100,200,350,450,550,650
      data.size: 5,8,11,13
      method: rrpcp,supppred,bayes
      seed: 0,1

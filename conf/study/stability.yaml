# @package _global_
# The paper's stability argument, over 2000 frames in which the objects turn at the edges.
figures: false
data:
  frames: 2000
  edges: turn
variants:
  supppred, one change: ""
  supppred, a change every 200 frames: data.period=200
  bayes, a change every 200 frames: method=bayes data.period=200
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      variant: ${names:${variants}}
      seed: 0,1,2

# @package _global_
# How the paper's method depends on its settings and on what it is told, one at a time.
figures: false
variants:
  alpha_add: method.alpha_add=0.1,0.3,1,3,10
  alpha_del: method.alpha_del=0.3,1,2,5,10
  q: method.q=1e-6,1e-5,1e-4,1e-2,1
  R: method.r=1e-5,1e-3,1e-2,1e-1,10
  sensor noise: data.noise=0,0.25,0.5,1,2,4
  error in the initial position: data.position_error=0,1,2,4,6
  error in the initial velocity: data.velocity_error=0,0.25,0.5,1,2
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      variant: ${names:${variants}}
      seed: range(3)

# @package _global_
# What each part contributes, on the paper's scene.
figures: false
variants:
  oracle (true support): method=oracle
  supppred: ""
  previous support: method.prediction=previous
  no prediction: method.prediction=none
  no noise cancellation: method.cancel_noise=false
  no Add-LS-Del: method.add_ls_del=false
  no subspace update: method.update_every=null
  median for centroid: method.locator=median
  pcp with all training frames: method=pcp method.history=5000
  bayes: method=bayes
  bayes, previous mask: method=bayes method.prediction=previous
  bayes, no prediction: method=bayes method.prediction=none
  bayes, no subspace: method=bayes method.subspace=false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      variant: ${names:${variants}}
      seed: range(4)

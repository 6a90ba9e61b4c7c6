# @package _global_
# Every method on three generated scenes, after the same tuning. One setting serves all three.
figures: false
score: f_measure   # Unlike the error of S, it has the same range on every scene.
tune:
  trials: 20
  seeds: [10001]
method:
  cleanup: false   # off for every method, because it would erase scattered outliers
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: paper,scattered,photo
      method: bayes,supppred,rrpcp,reprocs,norst,grasta,orpca,pcp,altproj,mog2,knn,gsoc
      seed: range(10)

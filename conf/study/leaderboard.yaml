# @package _global_
# Every method with its default settings, on three generated scenes.
figures: false
method:
  cleanup: false   # off for every method, because it would erase scattered outliers
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: paper,scattered,photo
      method: bayes,supppred,rrpcp,reprocs,norst,grasta,orpca,pcp,altproj,mog2,knn,gsoc
      seed: 0,1

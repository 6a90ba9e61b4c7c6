# @package _global_
# Every method on every CDnet sequence under data.path, with means by category.
defaults:
  - override /data: file
figures: false
save: []
method:
  cleanup: ${not:${oc.select:method.refine,false}}  # on, unless a network refines the mask
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.sequence: ${sequences:${data.path}}
      method: bayes,supppred,rrpcp,reprocs,norst,grasta,orpca,pcp,altproj,mog2,knn,gsoc

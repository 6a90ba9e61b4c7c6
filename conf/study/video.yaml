# @package _global_
# Every method on every CDnet sequence under data.path, with means by category.
defaults:
  - override /data: file
figures: false
save: []
method:
  cleanup: true
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.sequence: ${sequences:${data.path}}
      method: bayes,supppred,rrpcp,reprocs,norst,grasta,orpca,pcp,altproj,mog2,knn,gsoc

_target_: baselines.GSOC
cleanup: true         # apply a median filter and a morphological closing to the mask
background: true      # false leaves S at zero, and is faster
seed: ${seed}
options:              # arguments of OpenCV's constructor; null for OpenCV's defaults
  hitsThreshold: 16
_search_:             # what tune.trials searches
  options.hitsThreshold: {low: 2, high: 256, log: true}
  options.alpha: {low: 0.0003, high: 0.3, log: true}
  options.beta: {low: 0.0001, high: 0.05, log: true}
  cleanup: [true, false]

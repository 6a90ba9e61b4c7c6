_target_: baselines.KNN
cleanup: true         # apply a median filter and a morphological closing to the mask
background: true      # false leaves S at zero, and is faster
seed: ${seed}
options: null         # arguments of OpenCV's constructor; null for OpenCV's defaults
_search_:             # what tune.trials searches
  options.dist2Threshold: {low: 20.0, high: 8000.0, log: true}
  options.history: {low: 20, high: 5000, log: true}
  options.detectShadows: [true, false]
  cleanup: [true, false]

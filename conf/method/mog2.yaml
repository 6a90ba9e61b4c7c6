_target_: baselines.MOG2
cleanup: true         # apply a median filter and a morphological closing to the mask
background: true      # false leaves S at zero, and is faster
seed: ${seed}
options:              # arguments of OpenCV's constructor; null for OpenCV's defaults
  varThreshold: 16
_search_:             # what tune.trials searches
  options.varThreshold: {low: 1.0, high: 256.0, log: true}
  options.history: {low: 20, high: 5000, log: true}
  options.detectShadows: [true, false]
  cleanup: [true, false]

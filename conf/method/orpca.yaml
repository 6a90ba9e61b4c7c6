# A setting that is null is chosen from the data.
_target_: baselines.ORPCA
rank: null
threshold: null
memory: null          # the number of frames remembered; null never forgets
deviations: 3.5       # the default threshold, in standard deviations of each pixel's noise
cleanup: false
_search_:             # what tune.trials searches
  deviations: {low: 1.0, high: 30.0, log: true}
  memory: {low: 20.0, high: 50000.0, log: true}
  cleanup: [true, false]

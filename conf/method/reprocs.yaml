# A setting that is null is chosen from the data.
_target_: baselines.ReProCS
solver: ${solver}
rank: null
threshold: null
batch: null           # frames in each subspace update
deviations: 4.5       # the default threshold, in standard deviations of each pixel's noise
cleanup: false
_search_:             # what tune.trials searches
  deviations: {low: 1.0, high: 30.0, log: true}
  batch: {low: 8, high: 300, log: true}
  cleanup: [true, false]

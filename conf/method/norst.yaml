# A setting that is null is chosen from the data.
_target_: baselines.NORST
solver: ${solver}
rank: null
threshold: null
batch: null           # frames in each subspace update
updates: 3            # the number of subspace updates after each change
deviations: 3.5       # the default threshold, in standard deviations of each pixel's noise
cleanup: false
_search_:             # what tune.trials searches
  deviations: {low: 1.0, high: 30.0, log: true}
  updates: {low: 1, high: 8}
  cleanup: [true, false]

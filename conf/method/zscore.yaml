_target_: baselines.ZScore
threshold: 4.0        # standard deviations
smoothing: null       # the smoothing of the z-scores, in pixels; by default 0.4 for volumes, and else none
cleanup: false
_search_:             # what tune.trials searches
  threshold: {low: 0.5, high: 30.0, log: true}
  smoothing: [null, 0.4, 0.8, 1.6]

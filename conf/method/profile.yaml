# A z-score for each time of day. Without times it is the plain z-score.
_target_: baselines.Profile
threshold: 4.0        # standard deviations
minutes: 60.0         # the length of each slot of the day
smoothing: null       # as for zscore
cleanup: false
_search_:             # what tune.trials searches
  threshold: {low: 0.5, high: 30.0, log: true}
  minutes: [15.0, 30.0, 60.0, 120.0, 240.0]

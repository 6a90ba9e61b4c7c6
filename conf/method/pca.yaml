# PCA monitoring with Hotelling's T squared and the Q statistic.
_target_: baselines.PCA
rank: null            # by default as many components as explain `variance`
variance: 0.9
confidence: 0.999     # each control limit is this quantile on held-out training frames
cleanup: false
_search_:             # what tune.trials searches
  variance: {low: 0.5, high: 0.999}
  confidence: [0.8, 0.9, 0.95, 0.99, 0.995, 0.999, 0.9999]

# scikit-learn's Isolation Forest.
_target_: baselines.IsolationForest
trees: 100
samples: 256          # the most training frames from which a tree is grown
confidence: 0.99      # the limit is this quantile of the training frames' anomaly scores
seed: ${seed}
cleanup: false
_search_:             # what tune.trials searches
  samples: [64, 256, 1024]
  confidence: [0.8, 0.9, 0.95, 0.99, 0.995, 0.999]

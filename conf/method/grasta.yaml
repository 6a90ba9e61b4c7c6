# A setting that is null is chosen from the data.
_target_: baselines.GRASTA
rank: null
threshold: null
step_size: 0.05
seed: ${seed}
deviations: 4.5       # the default threshold, in standard deviations of each pixel's noise
cleanup: false
_search_:             # what tune.trials searches
  deviations: {low: 1.0, high: 30.0, log: true}
  step_size: {low: 0.001, high: 1.0, log: true}
  cleanup: [true, false]

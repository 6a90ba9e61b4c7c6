# A setting that is null is chosen from the data.
_target_: baselines.AltProj
rank: null
threshold: null
history: 0            # training frames to put in front of each block
tolerance: null
max_iterations: 500
deviations: 3.5       # the default threshold, in standard deviations of each pixel's noise
block: null           # the number of frames that are decomposed together
incoherence: 5.5
cleanup: false
_search_:             # what tune.trials searches
  deviations: {low: 1.0, high: 30.0, log: true}
  incoherence: {low: 1.5, high: 20.0, log: true}
  history: {low: 0, high: 1000}
  cleanup: [true, false]

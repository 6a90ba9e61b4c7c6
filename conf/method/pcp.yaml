# Principal Component Pursuit, offline. A setting that is null is chosen from the data.
_target_: baselines.PCP
weight: null          # lambda; by default 1 / sqrt(the longer side of the matrix)
history: 0            # training frames to put in front of each block
tolerance: null
max_iterations: 500
threshold: null       # the value of |S| above which a pixel is in the mask
deviations: 3.5       # the default threshold, in standard deviations of each pixel's noise
block: null           # the number of frames that are decomposed together
cleanup: false
_search_:             # what tune.trials searches
  deviations: {low: 1.0, high: 30.0, log: true}
  history: {low: 0, high: 1000}
  cleanup: [true, false]

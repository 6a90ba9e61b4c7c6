# A setting that is null is chosen from the data.
_target_: baselines.ReProCS
solver: ${solver}
rank: null
threshold: null
batch: null           # frames in each subspace update
deviations: 4.5       # the default threshold, in standard deviations of each pixel's noise
cleanup: false

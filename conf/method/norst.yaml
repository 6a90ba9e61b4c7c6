# A setting that is null is chosen from the data.
_target_: baselines.NORST
solver: ${solver}
rank: null
threshold: null
batch: null           # frames in each subspace update
updates: 3            # the number of subspace updates after each change
deviations: 3.5       # the default threshold, in standard deviations of each pixel's noise
cleanup: false

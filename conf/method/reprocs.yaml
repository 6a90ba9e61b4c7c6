# Null means from the data.
_target_: baselines.ReProCS
solver: ${solver}
rank: null
threshold: null
batch: null           # frames in each subspace update
cleanup: false

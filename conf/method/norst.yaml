# Null means from the data.
_target_: baselines.NORST
solver: ${solver}
rank: null
threshold: null
batch: null           # frames in each subspace update
updates: 3            # batches after each change
cleanup: false

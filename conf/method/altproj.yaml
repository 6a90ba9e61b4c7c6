# Null means from the data.
_target_: baselines.AltProj
rank: null
threshold: null
history: 0            # training frames to put in front of the matrix
tolerance: null
max_iterations: 500
cleanup: false

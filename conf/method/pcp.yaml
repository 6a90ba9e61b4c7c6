# Principal Component Pursuit, offline. Null means from the data.
_target_: baselines.PCP
weight: null          # lambda; by default 1 / sqrt(the longer side of the matrix)
history: 0            # training frames to put in front of the matrix
tolerance: null
max_iterations: 500
threshold: null       # of |S|, for the mask
cleanup: false

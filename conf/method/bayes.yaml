# Null means from the data.
_target_: rrpcp.BayesianSuppPred
rank: null
subspace: true        # false, for an ablation, keeps only a mean and a variance per pixel
prediction: kalman    # or previous, none
cleanup: false

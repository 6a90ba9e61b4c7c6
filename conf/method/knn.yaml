_target_: baselines.KNN
cleanup: true         # a median and a closing of the mask
background: true      # false leaves S at zero, and is faster
seed: ${seed}

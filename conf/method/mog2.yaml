_target_: baselines.MOG2
cleanup: true         # a median and a closing of the mask
background: true      # false leaves S at zero, and is faster
seed: ${seed}

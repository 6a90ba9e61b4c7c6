# A setting that is null is chosen from the data.
_target_: baselines.GRASTA
rank: null
threshold: null
step_size: 0.05
seed: ${seed}
deviations: 4.5       # the default threshold, in standard deviations of each pixel's noise
cleanup: false

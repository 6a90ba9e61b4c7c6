# Null means from the data.
_target_: baselines.GRASTA
rank: null
threshold: null
step_size: 0.2
seed: ${seed}
cleanup: false

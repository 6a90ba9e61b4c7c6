# Null means from the data.
_target_: baselines.ORPCA
rank: null
threshold: null
memory: null          # frames
cleanup: false

# A setting that is null is chosen from the data.
_target_: baselines.ORPCA
rank: null
threshold: null
memory: null          # the number of frames remembered; null never forgets
deviations: 3.5       # the default threshold, in standard deviations of each pixel's noise
cleanup: false

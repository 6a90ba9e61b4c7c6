_target_: baselines.ZScore
threshold: 4.0        # standard deviations
smoothing: null       # the smoothing of the z-scores, in pixels; by default 0.4 for volumes, and else none
cleanup: false

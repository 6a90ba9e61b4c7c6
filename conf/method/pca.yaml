# PCA monitoring with Hotelling's T squared and the Q statistic.
_target_: baselines.PCA
rank: null            # by default as many components as explain `variance`
variance: 0.9
confidence: 0.999     # each control limit is this quantile on held-out training frames
cleanup: false

# Least squares on the true support, which bounds the error in the ablation study from below.
# It sees the truth, so it is not a method.
_target_: experiments.running.oracle.TrueSupportOracle

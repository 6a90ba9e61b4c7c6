# Not a method: least squares on the true support, as the floor of the ablation study.
_target_: experiments.running.oracle.TrueSupportOracle

# A simulated fMRI run, with a ball of activation that drifts through it.
_target_: experiments.data.generated.scan.Scan
shape: [40, 48, 20]
frames: 40
train: 50
share: 0.03    # the activation, as a share of each voxel's mean
noise: 0.012   # standard deviation of the noise, as a share of grey matter's value
drift: 0.03    # the scanner's drift over the whole run, as a share
missing: 0.0   # the share of the voxels to drop, at random

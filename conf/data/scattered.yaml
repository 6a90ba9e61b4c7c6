# Scattered outliers, as classical robust PCA assumes.
# Background entries have a standard deviation of 1.
_target_: experiments.data.generated.scattered.Scattered
shape: [20, 20]
frames: 300
train: 300      # clean frames
rank: 5
share: 0.05     # the share of the entries that are outliers, at new places in each frame
magnitude: 5.0  # an outlier's magnitude is between this and twice this, with either sign
noise: 0.01     # standard deviation of the noise
change: null    # the frame at which every direction of the subspace rotates
angle: 30.0     # the angle of that rotation, in degrees
missing: 0.0    # the share of the pixels to drop, at random

# A photograph under changing light, crossed by textured objects, in 8 bits, with truth.
_target_: experiments.data.generated.photo.Photo
shape: [120, 160]
frames: 200
train: 100
objects: 3    # the number of objects at a time; one that leaves is replaced
size: 0.22    # the size of an object, as a share of the frame's height
light: 0.1    # the amplitude of the slow change in light, as a share
noise: 2.0    # standard deviation of the noise, in grey levels
grey: false
busy: true    # objects cross the training frames too
missing: 0.0  # the share of the pixels to drop, at random

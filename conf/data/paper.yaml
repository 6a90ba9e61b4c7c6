# The paper's experiment. docs/paper.md says which values are the paper's and which are ours.
_target_: experiments.data.generated.synthetic.Synthetic
shape: [28, 28]
frames: 100
train: 5000              # clean frames just before t=1

rank: 350
f: 0.9                   # AR parameter of every coefficient
variances: [1.0e4, 10.0] # stationary variances are log-spaced between these
enter: [5]               # frames at which a new direction enters
enter_variance: 50.0     # the stationary variance of a new direction
enter_share: 0.4         # the initial variance of a new direction, as a share of enter_variance
decay: [30]              # frames at which the weakest direction starts to decay
decay_factor: 0.1        # the factor of that decay per frame
period: null             # repeat `enter` and `decay` every so many frames

size: 11                 # the side, in pixels, of every object that does not give its own
objects:                 # centre and velocity are per axis, at t=0; a later object hides an earlier one
  - {centre: [6.5, 6.0], velocity: [0.0, 0.14], size: "${...size}", intensity: 80.0}
  - {centre: [20.5, 21.0], velocity: [0.0, -0.14], size: "${...size}", intensity: 50.0}
q: 1.0e-4                # variance of the acceleration
edges: redraw            # at the border: turn, leave, or redraw (draw a path that stays inside, else turn)

noise: 0.0               # standard deviation of the sensor noise
position_error: 0.0      # added to the centres that a method is told
velocity_error: 0.0      # added to the velocities that a method is told
missing: 0.0             # the share of the pixels to drop, at random

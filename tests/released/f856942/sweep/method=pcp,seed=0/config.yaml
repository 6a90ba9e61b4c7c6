seed: 0
save:
- mask
png_masks: false
figures: false
threads: 1
variant: null
data:
  _target_: experiments.data.synthetic.Synthetic
  shape:
  - 12
  - 12
  frames: 6
  train: 200
  rank: 5
  f: 0.9
  variances:
  - 10000.0
  - 10.0
  enter:
  - 5
  enter_variance: 50.0
  enter_share: 0.4
  decay:
  - 30
  decay_factor: 0.1
  period: null
  size: 3
  objects:
  - - 3
    - 3
    - 0
    - 0.5
    - 3
    - 3
    - 80
  q: 0.0001
  edges: redraw
  noise: 0.0
  position_error: 0.0
  velocity_error: 0.0
solver:
  _target_: rrpcp.FastSolver
  tolerance: 0.001
  max_iterations: 5000
method:
  _target_: baselines.PCP
  weight: null
  history: 0
  tolerance: 1.0e-07
  max_iterations: 500
  threshold: null
  cleanup: false
names:
  method: pcp
  data: paper

# The case that the paper explains its method on: one object on a line of sensors.
defaults: [paper, _self_]
shape: [256]
train: 2000
rank: 110
size: 71
objects:
  - {centre: [80.0], velocity: [0.6], size: "${...size}", intensity: 80.0}

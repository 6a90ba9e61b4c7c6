# Two cubes in a small volume.
defaults: [paper, _self_]
shape: [10, 10, 10]
train: 3000
rank: 200
size: 4
objects:
  - {centre: [2.5, 2.5, 2.0], velocity: [0.0, 0.0, 0.05], size: "${...size}", intensity: 80.0}
  - {centre: [6.5, 6.5, 7.0], velocity: [0.0, 0.0, -0.05], size: "${...size}", intensity: 50.0}

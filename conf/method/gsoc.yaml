_target_: baselines.GSOC
cleanup: true         # apply a median filter and a morphological closing to the mask
background: true      # false leaves S at zero, and is faster
seed: ${seed}
options:              # arguments of OpenCV's constructor; null for OpenCV's defaults
  hitsThreshold: 16

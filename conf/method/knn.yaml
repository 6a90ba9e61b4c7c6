_target_: baselines.KNN
cleanup: true         # drop shadows, then a median and a closing; false is OpenCV's raw mask
background: true      # false leaves S at zero, and is faster
seed: ${seed}

# A setting that is null is chosen from the data.
_target_: rrpcp.BayesianSuppPred
kind: auto            # video, sensors, scan or grid; auto takes the run's own kind
sensitivity: 1.0      # above 1 detects more, and below 1 less
adjacent: null        # whether neighbouring values are related; false, the default for tables, means sensors
refine: true          # on pictures, a small network turns the evidence into the mask
weights: null         # the network's ONNX file; by default the one in the package
downscale: null       # the factor by which each side of a large picture is reduced for the model
rank: null
subspace: true        # false, for an ablation, keeps only a mean and a variance per pixel
prediction: kalman    # or previous, none
false_alarm_rate: null  # for sensors: roughly the share of normal rows that are to be alarms
accept_after: null    # for sensors: an alarm that lasts this long, such as 3d or 500 rows, becomes normal
cleanup: false
_search_:             # what tune.trials searches
  sensitivity: {low: 0.03, high: 30.0, log: true}
  prediction: [kalman, previous, none]
  refine: [true, false]
  cleanup: [true, false]

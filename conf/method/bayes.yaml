# Null means from the data.
_target_: rrpcp.BayesianSuppPred
kind: auto            # video, sensors, scan or grid; auto takes the run's own kind
sensitivity: 1.0      # above 1 finds more, and below 1 less
adjacent: null        # false for sensors, whose order and units mean nothing: the default for tables
refine: true          # on pictures, a small network turns the evidence into the mask
weights: null         # its ONNX file; by default the one that ships
downscale: null       # by how much each side of a large picture is reduced for the model
rank: null
subspace: true        # false, for an ablation, keeps only a mean and a variance per pixel
prediction: kalman    # or previous, none
cleanup: false

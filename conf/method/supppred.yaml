# Support-Predicted Modified-CS. It also has every key of rrpcp.yaml.
defaults: [rrpcp, _self_]
_target_: rrpcp.SuppPredModCS
objects: scene        # the initial objects: the scene's, if it gives any; null detects them
q: 1.0e-4             # variance of a given object's acceleration
r: 1.0e-3             # variance of a given object's observed position
locator: centroid     # or median
prediction: kalman    # or previous, none

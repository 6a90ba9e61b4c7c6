# Support-Predicted Modified-CS. It also has every key of rrpcp.yaml.
defaults: [rrpcp, _self_]
_target_: rrpcp.SuppPredModCS
objects: scene        # the initial objects: the scene's, if it gives any; null detects them
q: 1.0e-4             # variance of a given object's acceleration
r: 1.0e-3             # variance of a given object's observed position
locator: centroid     # or median
prediction: kalman    # or previous, none
_search_:             # what tune.trials searches
  update_every: {low: 4, high: 300, log: true}
  f: [null, 0.0, 0.5, 0.8, 0.9, 1.0]
  add_ls_del: null    # this removes the setting from the space of rrpcp.yaml
  prediction: [kalman, previous]
  cleanup: [true, false]

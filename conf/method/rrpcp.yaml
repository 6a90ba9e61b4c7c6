# The paper's online baseline: plain l1, with no predicted support. A setting that is null is chosen from the data.
_target_: baselines.RRPCP
solver: ${solver}
rank: null
f: null               # AR parameter of the noise cancellation
alpha_add: null
alpha_del: null
update_every: 20      # frames between subspace updates; null for none
cancel_noise: true
add_ls_del: true
cleanup: false        # apply a median filter and a morphological closing to the mask
_search_:             # what tune.trials searches
  update_every: {low: 4, high: 300, log: true}
  f: [null, 0.0, 0.5, 0.8, 0.9, 1.0]
  add_ls_del: [true, false]
  cleanup: [true, false]

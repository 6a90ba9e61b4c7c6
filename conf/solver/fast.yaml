_target_: rrpcp.FastSolver
tolerance: 1.0e-3     # the relative error of the objective, as bounded by the duality gap
max_iterations: 5000

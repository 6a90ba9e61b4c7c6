_target_: rrpcp.FastSolver
tolerance: 1.0e-3     # of the objective, relative, proved by a duality gap
max_iterations: 5000

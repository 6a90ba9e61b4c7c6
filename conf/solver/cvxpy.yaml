_target_: rrpcp.CvxpySolver
backend: CLARABEL     # or SCS

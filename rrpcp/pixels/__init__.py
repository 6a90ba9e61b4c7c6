"""The parts of `BayesianSuppPred`. They work on planes: float32 arrays of (channels, pixels)."""

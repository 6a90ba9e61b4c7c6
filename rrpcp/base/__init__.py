"""What every part stands on: frame layout, checks, limits, threads, compilation and pickling."""

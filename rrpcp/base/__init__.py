"""The utilities that all methods use: frame layout, checks, limits, compilation and storage."""

"""Data sources that generate a scene and its ground truth from a seed."""

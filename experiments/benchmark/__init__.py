"""Benchmarks of speed and memory. Run them with `python -m experiments.benchmark [PART...]`."""

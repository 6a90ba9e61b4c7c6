"""Runs single jobs and sweeps, and measures their results."""

"""Learns the background L from training frames, and keeps its subspace up to date."""

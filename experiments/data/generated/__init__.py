"""Scenes that are made from a seed, with their full truth."""

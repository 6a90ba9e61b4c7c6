"""Tunes each method of a sweep on validation data, before the sweep's own jobs run."""

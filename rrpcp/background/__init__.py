"""The background L: learning it from training frames, and keeping its subspace up to date."""

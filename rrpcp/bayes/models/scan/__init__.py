"""What a run of scans adds to the outline. `docs/scans.md` explains it."""

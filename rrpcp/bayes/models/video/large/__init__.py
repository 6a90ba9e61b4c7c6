"""Models large frames at a reduced working resolution, and returns the results at full size."""

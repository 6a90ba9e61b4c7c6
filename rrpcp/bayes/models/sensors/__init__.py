"""What a set of sensors adds to the outline. `docs/sensors.md` explains it."""

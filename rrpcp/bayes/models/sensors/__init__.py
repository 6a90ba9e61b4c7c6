"""The model of a set of sensors, which `docs/sensors.md` explains."""

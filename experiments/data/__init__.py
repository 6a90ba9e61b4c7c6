"""Sources of frames: generated scenes, and users' files."""

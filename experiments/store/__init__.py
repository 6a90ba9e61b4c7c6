"""Run folders and sweep folders. `docs/formats.md` describes their files."""

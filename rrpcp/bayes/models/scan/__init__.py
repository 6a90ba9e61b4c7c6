"""The model of a run of fMRI scans, which `docs/scans.md` explains."""

PYTHON ?= python3
BIN := .venv/bin
# The build hook would compile the kernels in an environment of its own, which is slow to set up.
# COMPILE does that in .venv instead.
PIP := HATCH_BUILD_NO_HOOKS=1 $(BIN)/pip install --quiet --no-compile --prefer-binary --disable-pip-version-check --constraint constraints.txt
STUDIES := $(patsubst results/%/sweep.json,%,$(wildcard results/*/sweep.json))

COMPILE := $(BIN)/python -m rrpcp.precompile

# pip writes no bytecode, so Python must cache each module's when it first imports the module.
unexport PYTHONDONTWRITEBYTECODE

NETWORKS := results/runs/networks
TRAIN := $(BIN)/python -m experiments.training
ARM := $(TRAIN) --start rrpcp/bayes/models/video/network.onnx --seed 1 --clips 150

.PHONY: run test test-newest test-slow lint doctest pytest install docs slurm bench figures train arms

run: .venv/.run
	$(BIN)/python run.py study=paper

test: install
	$(MAKE) --no-print-directory --jobs 2 pytest lint doctest

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

doctest: install
	$(BIN)/pytest --quiet --doctest-modules rrpcp baselines experiments/data/scene.py

# One of the tests builds the documentation site.
pytest: install
	$(BIN)/pytest --quiet --numprocesses 2

# Tests the wheel with no constraints, on the newest Python available or on NEWEST_PYTHON.
test-newest:
	$(PYTHON) scripts/newest_check.py

test-slow: install
	$(BIN)/pytest --quiet --numprocesses 2 -m slow

slurm: install
	$(BIN)/python scripts/slurm_check.py

install: .venv/.dev

docs: .venv/.docs
	$(BIN)/mkdocs build

bench: install
	$(BIN)/python -m experiments.benchmark $(ARGS)

figures: .venv/.run
	$(BIN)/rrpcp-figures $(addprefix results/,$(STUDIES))

train: .venv/.train
	$(TRAIN) $(ARGS)

# Trains a network for each arm of study=video_ablation.
arms: .venv/.train
	$(ARM) --out $(NETWORKS)/full.onnx
	$(ARM) --out $(NETWORKS)/no_prediction.onnx --prediction none
	$(ARM) --out $(NETWORKS)/no_subspace.onnx --no-subspace
	$(ARM) --out $(NETWORKS)/neither.onnx --prediction none --no-subspace

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable .
	$(COMPILE)
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[dev]'
	$(COMPILE)
	touch .venv/.run .venv/.docs $@

# The API reference is read from the source without importing it, so nothing is compiled.
.venv/.docs: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[docs]'
	touch $@

.venv/.train: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[train]'
	$(COMPILE)
	touch .venv/.run $@

PYTHON ?= python3
BIN := .venv/bin
# The build would compile in an environment of its own, which takes longer to set up.
PIP := HATCH_BUILD_NO_HOOKS=1 $(BIN)/pip install --quiet --no-compile --prefer-binary --disable-pip-version-check --constraint constraints.txt
STUDIES := $(patsubst results/%/sweep.json,%,$(wildcard results/*/sweep.json))

COMPILE := $(BIN)/python -m rrpcp.precompile

# Each module is compiled when it is first imported, and must then stay so.
unexport PYTHONDONTWRITEBYTECODE

NETWORKS := results/runs/networks
TRAIN := $(BIN)/python -m experiments.training
ARM := $(TRAIN) --start rrpcp/bayes/models/video/network.onnx --seed 1 --clips 150

.PHONY: run test test-newest test-slow lint pytest install slurm bench figures train arms

run: .venv/.run
	$(BIN)/python run.py study=paper

test: install
	$(MAKE) --no-print-directory --jobs 2 lint pytest

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

pytest: install
	$(BIN)/pytest --quiet --numprocesses 2

# The wheel, with no constraints, on the newest Python to be had. NEWEST_PYTHON names another.
test-newest:
	$(PYTHON) scripts/newest_check.py

test-slow: install
	$(BIN)/pytest --quiet --numprocesses 2 -m slow

slurm: install
	$(BIN)/python scripts/slurm_check.py

install: .venv/.dev

bench: install
	$(BIN)/python -m experiments.benchmark $(ARGS)

figures: .venv/.run
	$(BIN)/rrpcp-figures $(addprefix results/,$(STUDIES))

train: .venv/.train
	$(TRAIN) $(ARGS)

# A network for each arm of study=video_ablation.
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
	touch .venv/.run $@

.venv/.train: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[train]'
	$(COMPILE)
	touch .venv/.run $@

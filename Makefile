PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
STUDIES := $(patsubst results/%/sweep.json,%,$(wildcard results/*/sweep.json))

.PHONY: run test install bench figures

run: .venv/.run
	$(BIN)/python run.py study=paper

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/pytest --quiet --numprocesses 2

install: .venv/.dev

bench: install
	$(BIN)/python -m experiments.benchmark $(ARGS)

figures: .venv/.run
	$(BIN)/rrpcp-figures $(addprefix results/,$(STUDIES))

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[dev]'
	touch .venv/.run $@

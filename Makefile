# Each target sets up what it needs in .venv, with the tested versions of constraints.txt.
PYTHON ?= python3
VENV ?= .venv
CONSTRAINTS ?= constraints.txt
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint $(CONSTRAINTS) --editable

.PHONY: demo test lint lowest

demo: $(VENV)/.installed
	$(BIN)/renfdi demo --out renfdi-demo

# The tests start Python many times, so it keeps its bytecode. Idle threads sleep, and do not spin.
test: $(VENV)/.installed-for-tests
	PYTHONDONTWRITEBYTECODE= OMP_WAIT_POLICY=passive OPENBLAS_THREAD_TIMEOUT=4 $(BIN)/python -m pytest \
		--numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

# The tests on the lowest versions that pyproject.toml allows, in an environment of their own.
lowest: build/lowest.txt
	$(MAKE) test VENV=build/lowest CONSTRAINTS=$<

build/lowest.txt: pyproject.toml
	mkdir -p build
	sed -nE '/^dependencies/,/^all /p' $< | grep -oE '"[^"]+>=[0-9.]+' \
		| sed -E 's/"//; s/\[.*\]//; s/>=/==/' > $@

# mypy and import-linter find codegen/ under the name that it is installed as through a link.
lint: $(VENV)/.installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/mypy && ln -sfn ../../codegen build/mypy/renfdi_codegen
	PYTHONPATH=build/mypy $(BIN)/lint-imports --no-logo
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.installed-for-tests: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) '.[test]'
	touch $@ $(VENV)/.installed

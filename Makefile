PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

LOWEST := build/lowest
GENERATORS := build/generators

.PHONY: run test quick lowest generators lint bench figures

run: $(VENV)/.installed
	$(BIN)/shoal serve $(ARGS)

# Compiling first saves each of the test processes from doing so.
test: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q service schemas solvers
	$(BIN)/python -m service.warmup
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

# All but the tests marked slow, one by one or in tests/conftest.py.
quick: override ARGS += -m "not slow"
quick: test

# The tests with each dependency at its lowest version, in an environment of their own.
lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/python -m service.warmup
	$(LOWEST)/bin/pytest $(ARGS)

$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --prefer-binary \
		--constraint $(LOWEST)/constraints.txt --editable '.[test]'
	@touch $@

# What the tests of generated clients need. It stands apart, since it bounds httpx and typer.
generators: $(GENERATORS)/.installed

$(GENERATORS)/.installed: Makefile
	$(PYTHON) -m venv $(GENERATORS)
	$(GENERATORS)/bin/python -m pip install --quiet --no-compile 'openapi-python-client==0.29.*'
	npm install --silent --no-package-lock --no-audit --no-fund --prefix $(GENERATORS) \
		openapi-typescript@7 openapi-fetch@0.17 typescript@5
	@touch $@

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

figures: $(VENV)/.installed-dev
	$(BIN)/python docs/make_figures.py
	$(BIN)/python docs/make_screenshot.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Shoal needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable '.[$*]'
	@touch $@

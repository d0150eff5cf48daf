PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint benchmarks

demo: $(VENV)/.base
	$(BIN)/gridgap compare sand-point

test: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

# mypy cannot follow the package-dir mapping, so it gets a folder of links laid out as the installed package is.
lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@links=$$(mktemp -d) && trap 'rm -rf "$$links"' EXIT && mkdir "$$links/gridgap" && \
	ln -s "$(CURDIR)"/interface/*.py "$(CURDIR)"/models "$(CURDIR)"/data "$(CURDIR)"/heuristics "$(CURDIR)"/comparison "$$links/gridgap" && \
	MYPYPATH="$$links" $(BIN)/mypy -p gridgap

benchmarks: $(VENV)/.benchmarks
	for name in simulator rule foresight spread studies reading; do $(BIN)/python benchmarks/$$name.py || exit 1; done

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gridgap needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.test $(VENV)/.benchmarks: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@

PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# The installs compile nothing, so without this every process of the tests would compile each library again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint benchmarks lowest aarch64

demo: $(VENV)/.base
	$(BIN)/gridgap compare sand-point

test: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal -m "not slow"

test-slow: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal -m slow

# The main job and the quick tests, with every dependency at the lowest version that pyproject.toml allows.
lowest: $(VENV)-lowest/.ready
	out=$$(mktemp -d) && trap 'rm -rf "$$out"' EXIT && \
	$(VENV)-lowest/bin/gridgap compare sand-point --set time.hours=1500 --runs 3 --budget 500 --out "$$out" \
		--methods ga,pso,trial,scipy:differential_evolution,mealpy:GWO >/dev/null && \
	$(VENV)-lowest/bin/gridgap report "$$out" >/dev/null
	$(VENV)-lowest/bin/python -m pytest -q tests/data/tables/test_formats.py tests/models/function/test_agreement.py \
		tests/models/milp/extension tests/models/milp/solvers/test_scaling.py tests/models/tracing/test_idioms.py \
		tests/models/user_code tests/data/tables/test_clocks.py tests/comparison/storage/test_older_formats.py

$(VENV)-lowest/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)-lowest
	$(VENV)-lowest/bin/python -m pip install --quiet --no-compile --editable . pytest mealpy==3.0.3 \
		$$(sed -n '/^dependencies/,/^]/s/ *"\([a-z0-9-]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml)
	@touch $@

# A short proof on emulated ARM. It needs Debian's qemu-user and libc6-dev-arm64-cross, and micromamba.
aarch64: $(VENV)/.base
	micromamba create --quiet --yes --prefix $(CURDIR)/$(VENV)-arm --platform linux-aarch64 --channel conda-forge python=3.11
	$(BIN)/python -m pip install --quiet --no-compile --target $(VENV)-arm/packages --only-binary :all: \
		--platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 --python-version 3.11 .
	PYTHONPATH=$(VENV)-arm/packages qemu-aarch64 -L /usr/aarch64-linux-gnu $(VENV)-arm/bin/python3.11 -P -m gridgap \
		solve sand-point-diesel --dispatch rule --set time.hours=168

# mypy cannot follow the package-dir mapping, so it gets a folder of links laid out as the installed package is.
lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@links=$$(mktemp -d) && trap 'rm -rf "$$links"' EXIT && mkdir "$$links/gridgap" && \
	ln -s "$(CURDIR)"/interface/*.py "$(CURDIR)"/models "$(CURDIR)"/data "$(CURDIR)"/heuristics "$(CURDIR)"/comparison "$$links/gridgap" && \
	MYPYPATH="$$links" $(BIN)/mypy -p gridgap

benchmarks: $(VENV)/.benchmarks
	for name in function tracing open_proofs simulator rule rule_bounds foresight periods spread studies sweeps verifying hashing reading memory; do $(BIN)/python benchmarks/$$name.py || exit 1; done

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gridgap needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.test $(VENV)/.benchmarks: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	@touch $@

# `make` runs the built-in study, `make test` the quick tests, `make long-test` one whole study of each kind, and
# `make validate` those with all other Earths, data sets, installs and reruns. Each first builds .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := sh envs/install.sh $(BIN)/python
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

.PHONY: all test long-test validate lint docs install-test newer-python-test slurm-test

all: .venv/installed
	@$(BIN)/lowermost run config/config.yaml

test: .venv/installed-dev
	$(PYTEST) -m "not long"

long-test: .venv/installed-dev
	$(PYTEST) -m "long and not validation"

validate: newer-python-test
	$(PYTEST) -m long

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile rules
	$(BIN)/snakemake --lint

docs: .venv/installed-dev
	$(BIN)/python docs/generate.py

install-test: .venv/installed-dev
	LOWERMOST_WHOLE_STUDY=1 $(BIN)/pytest tests/workflow/test_install.py

newer-python-test: .venv/installed-dev
	$(BIN)/python tests/newer_python.py

slurm-test: .venv/installed-dev
	$(BIN)/python tests/one_node_slurm.py
	$(BIN)/python tests/slurm_out_of_memory.py

.venv/installed: pyproject.toml envs/requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lowermost needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) --editable '.[dev]'
	@touch $@

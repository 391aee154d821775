# Every target builds the environment that it needs. Choose the interpreter with PYTHON=python3.12.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
SETTINGS := pyproject.toml constraints.txt
# Without cached bytecode, every process that a test starts would compile Tripbench and its libraries again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-system lint benchmarks
.NOTPARALLEL:

demo: $(VENV)/.has-tripbench
	$(BIN)/tripbench demo

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n 2 -m "not system"

test-system: $(VENV)/.has-test
	$(BIN)/python -m pytest -n 2 -m system

lint: $(VENV)/.has-lint node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict src
	$(BIN)/mypy --strict --platform win32 --cache-dir .mypy_cache/win32 src
	$(BIN)/lint-imports
	npm run --silent lint

# Choose some with ONLY="scan startup".
benchmarks: $(VENV)/.has-peers
	$(BIN)/python -m benchmarks $(ONLY)

$(VENV)/.has-peers: benchmarks/requirements.txt $(VENV)/.has-test
	$(INSTALL) --no-deps --requirement benchmarks/requirements.txt
	@touch $@

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --silent --ignore-scripts --no-audit --no-fund

# Keyed on pip: a Python that lacks ensurepip leaves a half-made environment behind.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Tripbench needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-tripbench: $(SETTINGS) | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.has-test $(VENV)/.has-lint: $(VENV)/.has-%: $(SETTINGS) | $(BIN)/pip
	$(INSTALL) --editable '.[$*]'
	@touch $@ $(VENV)/.has-tripbench

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
# Only the checks of the viewer and of the examples need Node.js.
WEB_TOOLS := $(if $(shell command -v npm),node_modules/.installed)

.PHONY: ohif run test test-all lint format bench load scale fidelity soak

# Serves the demo. For your own files: make run ARGS=/path/to/folder
run: $(VENV)/.run
	$(BIN)/sinclair serve $(ARGS)

# The same, with OHIF as the viewer. It needs npm.
ohif: $(VENV)/.run
	$(BIN)/python integrations/ohif/serve.py $(ARGS)

test: $(VENV)/.dev $(WEB_TOOLS)
	$(PYTEST) -m 'not slow' $(ARGS)

# Adds the browsers, the real peers and the soaks. Status 5 says that ARGS names none of those.
test-all: test
	$(PYTEST) -m slow $(ARGS) || [ $$? = 5 ]

lint: $(VENV)/.dev $(WEB_TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(if $(WEB_TOOLS),npm run --silent lint,@echo "The viewer was not checked: that needs npm")

format: $(VENV)/.dev $(WEB_TOOLS)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(if $(WEB_TOOLS),npm run --silent format)

bench: $(VENV)/.dev
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[bench]'
	$(BIN)/python -m benchmarks.speed $(ARGS)

load: $(VENV)/.dev
	$(BIN)/python -m benchmarks.load $(ARGS)

scale: $(VENV)/.dev
	$(BIN)/python -m benchmarks.scale $(ARGS)

fidelity: $(VENV)/.dev
	$(BIN)/python -m benchmarks.fidelity
	$(BIN)/python -m benchmarks.figures
	$(BIN)/python -m benchmarks.ohif_figure
	$(BIN)/python -m benchmarks.viewer_figures

soak: $(VENV)/.dev
	SOAK_SECONDS=$(or $(SECONDS),600) $(BIN)/pytest -s tests/deployment/test_soak.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Sinclair needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Sinclair into $(VENV)"
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ $(VENV)/.run

node_modules/.installed: package-lock.json
	npm ci --no-audit --no-fund --loglevel=error
	@touch $@

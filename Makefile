# Inside the conda environment of environment.yml the targets use it. Elsewhere they build .venv.
PYTHON ?= python3
export LCSTUDY_DATA := $(or $(LCSTUDY_DATA),data)

ifeq ($(notdir $(CONDA_PREFIX)),lcstudy)
BIN := $(CONDA_PREFIX)/bin
READY :=
else
BIN := .venv/bin
READY := .venv/ready
endif

.DEFAULT_GOAL := help
.PHONY: help figures test data lint bench lab refresh lock

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "  make %-8s %s\n", $$1, $$2}' Makefile

figures: $(READY) ## Run the notebooks: [DATA=name-or-path] [PAPER=delpiano2021] [OUT=folder]
	@"$(BIN)/python" -m lcstudy figures $(if $(DATA),--data "$(DATA)") $(PAPER:%=--paper %) $(if $(OUT),--out "$(OUT)")

test: $(READY) ## Run the tests, and check the notebooks against their stored results
	"$(BIN)/python" -m pytest

data: $(READY) ## Download the official data sets: [ONLY="excerpt us101 i80 i294"]
	@"$(BIN)/python" -m lcstudy download $(ONLY)

lint: $(READY) ## Run ruff on all code and mypy on the package
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

bench: $(READY) ## Measure speed and memory against peers: [ONLY=name]
	@for script in tests/benchmarks/bench_$(or $(ONLY),*).py; do "$(BIN)/python" $$script || exit 1; done

lab: $(READY) ## Open the notebooks in JupyterLab
	LCSTUDY_DATA="$$(cd "$$LCSTUDY_DATA" && pwd)" "$(BIN)/jupyter" lab notebooks

refresh: $(READY) ## Store new results after an intended change (needs the excerpt): [PAPER=name]
	"$(BIN)/python" tests/stored_results.py $(PAPER)

lock: $(READY) ## Pin the dependencies in requirements.lock again
	"$(BIN)/python" -m pip install --quiet uv
	"$(BIN)/uv" pip compile pyproject.toml --quiet --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock

.venv/ready: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=...")'
	@echo "Setting up .venv; the first time takes a few minutes." >&2
	@$(PYTHON) -m venv .venv
	@.venv/bin/python -m pip install --quiet --requirement requirements.lock
	@.venv/bin/python -m pip install --quiet --no-deps --editable .
	@touch $@

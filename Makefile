# Each target makes the virtual environment that it needs. Choose the interpreter with PYTHON=.
PYTHON ?= $(firstword $(foreach name,python3 python3.14 python3.13 python3.12 python3.11,$(shell \
	$(name) -c 'import sys; sys.version_info >= (3, 11) and print("$(name)")' 2>/dev/null)) python3)
VENV ?= .venv
BIN = $(VENV)/bin
PYTEST = $(BIN)/python -m pytest
# Without cached bytecode, every process would compile SymPy and PyMC anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-lowest lint studies mutants bench
demo: $(VENV)/.installed
	$(BIN)/ssalt demo --report ssalt-demo.html

# The tests' models are small, so compiling them takes longer than sampling them.
test: export PYTENSOR_FLAGS ?= gcc__cxxflags=-O0
test: export OMP_NUM_THREADS ?= 1
test: $(VENV)/.installed-dev
	$(PYTEST) -q -n auto --maxprocesses 4 --dist worksteal $(TESTS)

test-slow: export OMP_NUM_THREADS ?= 1
test-slow: $(VENV)/.installed-dev
	$(PYTEST) -q -n auto --maxprocesses 4 --dist worksteal -m slow $(TESTS)

test-lowest: .venv-lowest/.installed-lowest
	$(MAKE) test VENV=.venv-lowest --assume-old=.venv-lowest/.installed-dev

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

studies: $(VENV)/.installed-dev
	$(PYTEST) -q -s -m study $(TESTS)

mutants: $(VENV)/.installed-dev
	$(BIN)/python -m tests.mutants $(if $(N),-n $(N)) $(if $(SEED),--seed $(SEED)) $(FOLDERS)

bench: .venv-bench/.installed
	.venv-bench/bin/python -m tests.benchmarks $(ROWS)

%/bin/uv:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
		sys.exit("ssalt needs Python 3.11 or later. Name one: make PYTHON=/path/to/python3.11")'
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet uv

# uv is quicker; pip knows a site's own package mirror.
install = $(@D)/bin/uv pip install --quiet --python $(@D)/bin/python $(1) || \
	$(@D)/bin/python -m pip install --quiet $(1)
.PRECIOUS: %/bin/uv

$(VENV)/.installed: pyproject.toml | $(VENV)/bin/uv
	$(call install,--editable .)
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/bin/uv
	$(call install,--editable '.[dev]')
	@touch $@

# Each dependency at the least version that pyproject.toml allows, with today's test tools.
.venv-lowest/.installed-lowest: pyproject.toml | .venv-lowest/bin/uv
	$(@D)/bin/uv pip compile --quiet --python $(@D)/bin/python --resolution lowest-direct \
		--extra dask pyproject.toml > $(@D)/lowest.txt
	$(call install,--editable '.[dev]' --constraint $(@D)/lowest.txt)
	@touch $@

.venv-bench/.installed: pyproject.toml | .venv-bench/bin/uv
	$(call install,--editable . surpyval lifelines relife)
	@touch $@

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Python compiles the few modules that are imported, which is far quicker than pip compiling all.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile \
	--constraint constraints.txt
# Compiles the order path, and meanwhile installs the packages of the target that follows.
COMPILE_AND := $(MAKE) --no-print-directory --silent --jobs 2 compile

.PHONY: bench build clean compile demo fuzz lint soak test

build:
	+@$(COMPILE_AND) $(VENV)/.for-running

demo: build
	@$(BIN)/python -m gateway demo

# A file's tests share processes, so they stay together and in order. Many mostly wait, so
# three workers suit even two cores.
test:
	+@$(COMPILE_AND) $(VENV)/.for-test
	$(BIN)/python -m pytest --numprocesses 3 --dist loadfile

lint: $(VENV)/.for-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

soak:
	+@$(COMPILE_AND) $(VENV)/.for-test
	$(BIN)/python -m pytest -m soak --timeout 3600 -s

bench:
	+@$(COMPILE_AND) $(VENV)/.for-test
	$(INSTALL) openpit
	$(BIN)/python -m benchmarks $(ARGS)

fuzz: $(VENV)/.for-test
	$(INSTALL) atheris
	nice $(BIN)/python -m fuzz.run

clean:
	rm -rf build dist *.egg-info
	find gateway -name '*.so' -delete

compile: $(VENV)/.compiler
	@echo "Compiling what has changed in the order path. The first time, this is the longest step."
	@$(BIN)/python setup.py --quiet build_ext --inplace

$(VENV)/.compiler: constraints.txt
	@echo "Making $(VENV), and installing Cython in it."
	@$(PYTHON) -m venv $(VENV)
	@$(INSTALL) setuptools Cython
	@touch $@

# The name after "for-" is an extra of pyproject.toml, or "running" for none.
$(VENV)/.for-%: $(VENV)/.compiler pyproject.toml
	@echo "Installing the Python packages for $*."
	@COMPILED_BY_MAKE=1 $(INSTALL) --no-build-isolation --editable '.$(filter-out [running],[$*])'
	@touch $@

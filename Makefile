PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: bench build demo lint test soak fuzz clean

build: $(VENV)/.installed
	$(BIN)/python setup.py --quiet build_ext --inplace

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt setuptools Cython
	$(BIN)/pip install --quiet --constraint constraints.txt --no-build-isolation --editable '.[dev]'
	touch $@

demo: build
	$(BIN)/python -m gateway demo

lint: build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test: build
	$(BIN)/python -m pytest

soak: build
	$(BIN)/python -m pytest -m soak --timeout 3600 -s

bench: build
	$(BIN)/pip install --quiet --constraint constraints.txt openpit
	$(BIN)/python -m benchmarks

fuzz: $(VENV)/.installed
	$(BIN)/pip install --quiet --constraint constraints.txt atheris
	nice $(BIN)/python -m fuzz.run

clean:
	rm -rf build dist *.egg-info
	find gateway -name '*.so' -delete

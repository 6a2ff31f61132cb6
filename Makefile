PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-slow test-lowest lint docs bench results pictures ui wheel-check

run: $(VENV)/.installed
	$(BIN)/hsi-exp study quickstart
	@echo "(In this checkout, 'make ui' opens the dashboard.)"

ui: $(VENV)/.installed
	$(BIN)/hsi-exp ui

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder -m "not slow"

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile -m slow

# The tests, on the oldest release of each dependency that pyproject.toml allows.
test-lowest: $(VENV)/.installed-dev
	$(BIN)/uv pip compile --quiet --python $(BIN)/python --resolution lowest-direct \
		--output-file build/lowest.txt --upgrade pyproject.toml
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python build/lowest
	$(BIN)/uv pip install --quiet --python build/lowest -r build/lowest.txt -e . \
		"dask[distributed]" grimp hypothesis netCDF4 pytest pytest-xdist
	build/lowest/bin/pytest -q -n 2 --dist loadfile -m "not slow" $(ONLY)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The gallery is made anew, so that every example runs on the present code.
docs: $(VENV)/.installed-dev
	rm -rf docs/gallery
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs
	@echo "Open build/docs/index.html"

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks --write $(ONLY)

results: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.results build/results $(ONLY)
	$(if $(ONLY),,$(MAKE) pictures)

pictures: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.pictures
	$(BIN)/python -m benchmarks.screenshots build/quickstart

wheel-check: $(VENV)/.installed-dev
	bash .ci/check-wheel $(BIN)/python

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ $(VENV)/.installed

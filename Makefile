# The Python that creates .venv, as in `make book PYTHON=python3.12`.
PYTHON ?= python3
CHAPTER ?=
PROFILE ?= quick

BIN := .venv/bin
PIP := $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt
INSTALLED := .venv/.installed
SYSTEM_TESTS := .venv/.installed-system-tests

.PHONY: book figures results data test test-system test-book test-release test-unpinned test-platforms lint bench

book: figures
	PYTHONPATH=book $(BIN)/python -m staging

figures: $(INSTALLED)
	$(BIN)/dvclib run $(CHAPTER) --profile $(PROFILE) --if-changed

results: $(INSTALLED)
	$(BIN)/dvclib run $(CHAPTER) --profile paper --store

data: $(INSTALLED)
	$(BIN)/dvclib data

test: $(INSTALLED)
	$(BIN)/python -m pytest --numprocesses 2 $(if $(COVERAGE),--cov)

test-system: $(SYSTEM_TESTS)
	$(BIN)/python -m pytest --numprocesses 2 tests/system --ignore tests/system/test_book.py

test-book: book $(SYSTEM_TESTS)
	$(BIN)/python -m pytest --numprocesses 2 tests/system/test_book.py

test-release: $(INSTALLED)
	.ci/release

# These two make environments of their own.
test-unpinned:
	.ci/unpinned $(PYTHON)

test-platforms:
	.ci/platforms $(PYTHON)

bench: $(INSTALLED)
	-$(PIP) --quiet --editable '.[bench]'
	$(BIN)/python -m benchmarks $(if $(STORE),--store)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[book,dev]'
	@touch $@

$(SYSTEM_TESTS): $(INSTALLED)
	$(PIP) --editable '.[system-tests]'
	@touch $@

# The target is pip because a venv that failed halfway already has its python.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	  echo "dvclib needs Python 3.11 or newer, but $(PYTHON) is $$($(PYTHON) --version 2>/dev/null || echo missing)."; \
	  echo "Name another one, as in: make $(MAKECMDGOALS) PYTHON=python3.11"; exit 1; } >&2
	$(PYTHON) -m venv .venv

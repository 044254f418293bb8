PYTHON ?= python3
BIN := .venv/bin
SHELL := bash
# Node comes with .venv, so the machine needs none.
NPM := PATH="$(CURDIR)/$(BIN):$$PATH" npm

# The tests that train little or nothing. Without ECG_DATA_DIR, those on real recordings are skipped.
QUICK_TESTS := \
	tests/core tests/records tests/preprocessing tests/ec57 tests/reporting tests/datamodules tests/networks \
	tests/detection tests/evaluation tests/test_docker.py tests/test_docs.py \
	tests/balancing/test_noise.py tests/balancing/test_batch_augmentation.py tests/balancing/test_rhythm_rewriting.py \
	tests/databases/test_databases.py tests/tasks/test_classifier.py tests/prediction/test_stages.py \
	tests/prediction/test_events.py tests/prediction/test_report.py \
	tests/compatibility/test_interface.py tests/compatibility/test_bundled_models.py

.PHONY: install demo docs lint lint-page quick quick-tests results test

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt torch
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/ecg-fit --config demo

# Resumable, and several can run at once. ARGS=--report_only writes the tables and trains nothing.
results: install
	$(BIN)/python scripts/results.py $(ARGS)

# --strict fails on a broken link, but only prints the warnings about docstrings.
docs: install
	set -o pipefail; $(BIN)/zensical build --clean --strict 2>&1 \
		| awk '{ print } /^(griffe|mkdocstrings)/ { warned = 1 } END { exit warned }'

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

node_modules/installed: package.json package-lock.json | .venv/installed
	$(NPM) ci --ignore-scripts --no-audit --no-fund
	touch $@

lint-page: node_modules/installed
	$(NPM) run --silent lint

quick: install
	$(MAKE) --no-print-directory --jobs 2 lint quick-tests

quick-tests: install
	ECG_DATA_DIR= $(BIN)/pytest --quiet $(QUICK_TESTS)

test: lint lint-page
	$(BIN)/pytest --numprocesses 2 --dist loadfile

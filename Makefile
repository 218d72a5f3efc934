PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test erp check lint bench soak clean

demo: .venv/demo-installed  ## Kafka, a worker and an example feed; KEEP=1 adds the dashboard and keeps running
	@$(BIN)/netforecast demo $(if $(filter-out 0,$(KEEP)),--keep)

test: .venv/dev-installed  ## every test but those of `make erp`; ARGS go to pytest
	$(BIN)/pytest $(ARGS)

erp: .venv/dev-installed .venv/tryton/installed  ## the tests on real Tryton and real Debezium
	$(BIN)/pytest -m erp tests/erp $(ARGS)

check: lint  ## lint, and the tests that need no broker or browser
	$(BIN)/pytest -q -n 2 -m "not kafka and not slow" $(ARGS)

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/dev-installed  ## the figures of docs/performance.md
	$(BIN)/python -m benchmarks $(ARGS)

soak: .venv/dev-installed  ## the long fault run of docs/contributing/testing.md
	$(BIN)/python -m tests.soak $(ARGS)

clean:
	rm -rf .venv

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "netforecast needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/demo-installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[broker]'
	@touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/demo-installed

.venv/tryton/installed: tests/erp/tryton-requirements.txt | $(BIN)/python
	$(PYTHON) -m venv --clear .venv/tryton
	.venv/tryton/bin/pip install --quiet --requirement $<
	@touch $@

PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: demo test lint docs clean

demo: $(VENV)/installed
	@mkdir -p demo
	@cd demo && $(BIN)/priorcast examples
	@cd demo && $(BIN)/python $(CURDIR)/examples/demo.py
	@printf '\nOpen demo/order.xlsx and demo/report.html. The sales behind them are simulated.\n'

test: $(VENV)/installed-dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed-dev
	$(BIN)/sphinx-build -q --fresh-env --fail-on-warning -d build/doctrees docs build/site
	@echo "Open build/site/index.html."

clean:
	rm -rf $(VENV) demo build

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[dev]"
	touch $@ $(VENV)/installed

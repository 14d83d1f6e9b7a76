PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: demo test lint clean

demo: $(VENV)/installed
	mkdir -p demo
	cd demo && $(BIN)/priorcast examples
	cd demo && $(BIN)/priorcast forecast catalogue.csv --horizon 3 -o forecast.csv
	cd demo && $(BIN)/priorcast backtest catalogue.csv --models pooled,gamma-poisson,ses,sba --horizon 3
	cd demo && $(BIN)/priorcast tune catalogue.csv --model expected-value -o tuning.csv
	cd demo && $(BIN)/priorcast stock catalogue.csv --review 1 --lead-time lead_time --fill-rate 0.95 -o stock.csv
	cd demo && $(BIN)/priorcast forecast clutches.csv --model gamma-poisson --exposure cars --future-exposure 250 --horizon 1 --quantiles 0.9
	cd demo && $(BIN)/priorcast report catalogue.csv --lead-time lead_time -o report.html

test: $(VENV)/installed-dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV) demo

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[dev]"
	touch $@ $(VENV)/installed

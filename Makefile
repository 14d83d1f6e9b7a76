PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: demo test lint docs clean

SHOP := --items items.csv --group Family --covariates Promotion

demo: $(VENV)/installed
	mkdir -p demo
	cd demo && $(BIN)/priorcast examples
	cd demo && $(BIN)/priorcast forecast sales.csv $(SHOP) --horizon 3 -o forecast.csv
	cd demo && $(BIN)/priorcast score sales_next_month.csv forecast.csv --items items.csv
	cd demo && $(BIN)/priorcast backtest sales.csv $(SHOP) --horizon 3 --windows 4 --step 3
	cd demo && $(BIN)/priorcast tune sales.csv --items items.csv --metric crps -o tuning.csv
	cd demo && $(BIN)/priorcast report sales.csv $(SHOP) --open-orders open_orders.csv -o report.html
	cd demo && $(BIN)/priorcast order sales.csv $(SHOP) --open-orders open_orders.csv -o order.xlsx
	@echo "Open demo/order.xlsx and demo/report.html. The sales behind them are simulated."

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

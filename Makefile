PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/has-demo
	mkdir -p demo
	$(BIN)/multipartition example penguins -o demo/penguins.csv
	$(BIN)/multipartition fit demo/penguins.csv --ignore species --ignore year -o demo/penguins
	$(BIN)/multipartition example customers -o demo/simulated-customers.csv
	$(BIN)/multipartition fit demo/simulated-customers.csv -o demo/simulated-customers

test: .venv/has-test
	$(BIN)/python -m pytest

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy src

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

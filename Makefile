PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: example test lint

example: $(VENV)/ready
	@echo "With no annotations:"
	$(BIN)/ogpy check examples/unannotated/leaking || test $$? -eq 1
	@echo "With a marker, for a guarantee:"
	$(BIN)/ogpy check examples/signers/leaking || test $$? -eq 1

test: $(VENV)/ready
	$(BIN)/pytest -q -n auto --dist loadgroup

lint: $(VENV)/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports
	$(BIN)/ogpy check --strict

$(VENV)/ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

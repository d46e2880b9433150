PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The last release of each minor version of mypy that is supported.
RELEASES := 1.17.1 1.18.2 1.19.1 1.20.2 2.0.0 2.1.0 2.2.0 2.3.1 2.4.1 2.5.0

.PHONY: example test test-oldest test-releases test-turn test-newest lint

example: $(VENV)/ready
	@echo "With no annotations:"
	$(BIN)/ogpy check examples/unannotated/leaking || test $$? -eq 1
	@echo "With a marker, for a guarantee:"
	$(BIN)/ogpy check examples/signers/leaking || test $$? -eq 1

test: $(VENV)/ready
	$(BIN)/pytest -q -n auto --dist loadgroup

# The oldest mypy that is supported goes in front of the one that is installed.
test-oldest: $(VENV)/ready
	$(BIN)/pip install --quiet --no-warn-conflicts --upgrade --target $(VENV)/oldest mypy==1.17.1
	PYTHONPATH=$(abspath $(VENV))/oldest $(BIN)/pytest -q -n auto --dist loadgroup \
		tests/test_cases.py::test_check tests/test_cases.py::test_mypy_agrees \
		tests/test_cache.py::test_each_edit_reaches_a_warm_cache \
		tests/test_plugin.py::test_an_old_mypy_says_what_it_cannot_do

test-releases: $(addprefix test-mypy-,$(RELEASES))

# One of them, the next with each commit.
test-turn:
	set -- $(RELEASES); shift $$(($$(git rev-list --count HEAD || echo 0) % $$#)); \
		$(MAKE) test-mypy-$$1

test-mypy-%: $(VENV)/ready
	test -d $(VENV)/mypy-$*/mypy || \
		$(BIN)/pip install --quiet --no-warn-conflicts --target $(VENV)/mypy-$* mypy==$*
	PYTHONPATH=$(abspath $(VENV))/mypy-$* $(BIN)/pytest -q tests/test_release.py

test-newest: test-python3.14 test-python3.15

# An interpreter that is not on PATH comes from conda-forge.
test-python%: $(VENV)/ready
	python$* -m venv $(VENV)/$* 2>/dev/null || \
		micromamba create --quiet --yes --prefix $(abspath $(VENV))/$* -c conda-forge python=$* pip
	$(VENV)/$*/bin/python -m pip install --quiet --editable . attrs pytest pytest-xdist
	$(VENV)/$*/bin/python -m pytest -q -n auto --dist loadgroup \
		tests/test_cases.py::test_check tests/test_trees.py tests/test_fix_shapes.py \
		tests/monitor/test_newest.py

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

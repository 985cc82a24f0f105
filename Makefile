PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Python compiles what it imports; doing so for every installed file would double the wait.
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile

# The tests run side by side, and their matrices are tiny: threads of the linear algebra would only spin.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo drill test lint reference benchmark footprint oldest

demo: $(VENV)/installed
	$(BIN)/scpt demo

drill: $(VENV)/installed
	$(BIN)/scpt drill

test: lint
	$(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

# The schema, SeisComP's descriptions, the manual's reference tables and the list of texts to translate follow from the source.
reference: $(VENV)/installed
	PYTHONPATH=tests $(BIN)/python -m support.generated

benchmark: $(VENV)/installed
	$(BIN)/scpt benchmark

# The packages and the megabytes of a user's installation.
footprint:
	$(PYTHON) -m venv --clear $(VENV)-footprint
	$(VENV)-footprint/bin/pip install --quiet --disable-pip-version-check .
	$(VENV)-footprint/bin/pip freeze --all | wc -l
	du -sm $(VENV)-footprint

# The demo, in an environment of its own with the oldest version of each dependency that setup.cfg allows.
oldest:
	$(PYTHON) -m venv --clear $(VENV)-oldest
	sed -n '/^install_requires/,/^$$/s/^ *\(.*\)>=\([0-9.]*\).*/\1==\2/p' setup.cfg > $(VENV)-oldest/floors.txt
	$(VENV)-oldest/bin/pip install --quiet --disable-pip-version-check --constraint $(VENV)-oldest/floors.txt .
	$(VENV)-oldest/bin/scpt demo

$(VENV)/installed: setup.cfg | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

$(VENV)/installed-for-tests: setup.cfg | $(BIN)/pip
	$(INSTALL) --editable ".[test]"
	touch $@ $(VENV)/installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("scpt needs Python 3.11 or newer: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

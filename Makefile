# Every target sets up .venv first if it has to. Paths are relative, so the checkout's may hold spaces.

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install test demo bench lint format reference pins

install: $(INSTALLED)

$(INSTALLED): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit("Skyledger needs Python 3.11 or later. Name one: make PYTHON=python3.12" \
		if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt --editable '.[dev]'
	touch $@

test: install
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4

demo: install
	$(BIN)/skyledger demo

# To include heliolinx: make bench HELIOLINX=its/programs HELIOLINX_DATA=its/data
bench: install
	@failed=0; run() { printf '\n== %s\n' "$$1"; script=$$1; shift; $(BIN)/python benchmarks/$$script.py "$$@" || failed=1; }; \
	run stars; \
	run asteroids $(if $(HELIOLINX),--heliolinx "$(HELIOLINX)" --heliolinx-data "$(HELIOLINX_DATA)"); \
	run frames --night 0; \
	run cones; \
	exit $$failed

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

format: install
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# Write docs/schema.md from the comments in the database.
reference: install
	$(BIN)/python -m migrations.reference

# Pin what .venv holds now.
pins:
	$(BIN)/python -m pip freeze --exclude-editable > requirements.txt

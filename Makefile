PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 6 --dist loadscope \
	--no-loadscope-reorder --nbval-current-env
NOTEBOOKS ?= $(wildcard book/*.ipynb book/appendix/*.ipynb)

.PHONY: book test lint refresh verify test-site test-install coursework lab bench clean

book: .venv/has-dev  ## Build the site from the stored outputs
	$(BIN)/jupyter-book build . --all --warningiserror --keep-going --quiet
	@echo "Open file://$(CURDIR)/_build/html/index.html"

test: .venv/has-dev  ## Unit tests, doctests, and every notebook against its stored output
	$(PYTEST) --nbval

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

refresh: .venv/has-dev  ## Re-run the notebooks in place and rewrite what is copied from them
	$(BIN)/python -m tools.refresh $(NOTEBOOKS)
	$(BIN)/python -m tools.ledger
	$(BIN)/python -m tools.cover

verify: .venv/has-dev  ## Re-run the notebooks on another seed: only their assertions must hold
	@test -n "$(SEED)" || { echo "Choose a seed, as in: make verify SEED=7"; exit 2; }
	MCBOOK_SEED=$(SEED) $(PYTEST) --nbval-lax $(NOTEBOOKS)

test-site: book .venv/has-site  ## Open every built page in Chromium
	$(BIN)/python -m pytest -m site tests/book/test_site.py

test-install: .venv/has-dev  ## Install the package elsewhere, and run the students' notebooks there
	$(BIN)/python -m pytest -m install --numprocesses 2 tests/book/test_install.py

coursework: .venv/has-dev  ## Write the chapters without their solutions to coursework/
	$(BIN)/python -m tools.coursework

lab: .venv/has-lab
	$(BIN)/jupyter lab $(LAB_FLAGS)

bench: .venv/has-bench
	$(BIN)/python -m benchmarks

clean:
	rm -rf _build

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or later is needed. Name one, as in: make PYTHON=python3.12"; exit 2; }
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	@touch $@

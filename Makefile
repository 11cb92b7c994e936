# Each target sets up what it needs in .venv, with the versions that requirements.txt pins.
PYTHON ?= python3
BIN := .venv/bin
PINNED := --quiet --constraint requirements.txt
PIP := $(BIN)/python -m pip install --disable-pip-version-check --no-compile $(PINNED)
# uv is several times quicker, but does not read pip's settings, which a private index may need.
install_package = $(BIN)/uv pip install --python $(BIN)/python $(PINNED) $(1) || $(PIP) $(1)
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile
# Python compiles what is used when it is first used, which is far less than all that is installed.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo install test test-guards test-all lint bench replicate pins

demo: install
	$(BIN)/daycast demo $(if $(PORT),--port $(PORT))

install: .venv/installed

test: .venv/installed-dev
	$(PYTEST) -m "not slow"

test-guards: .venv/installed-dev
	$(PYTEST) -m guard

test-all: .venv/installed-dev
	$(PYTEST)

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

bench: .venv/installed-dev
	@$(call install_package,nowcastbox)
	$(BIN)/python -m benchmarks.speed $(if $(BENCH_JSON),--json "$(BENCH_JSON)") $(CASES)

replicate: .venv/installed-dev
	$(BIN)/python -m benchmarks.replication

# After a change to the dependencies in pyproject.toml.
pins: .venv/installed-dev
	$(BIN)/uv pip compile --quiet --no-header --no-annotate --universal --python-version 3.11 --all-extras \
		--output-file requirements.txt pyproject.toml

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: set PYTHON")'
	$(PYTHON) -m venv .venv
	@$(PIP) uv

.venv/installed: pyproject.toml requirements.txt | $(BIN)/uv
	@echo "Installing Daycast into .venv ..."
	@$(call install_package,--editable .)
	@touch $@

.venv/installed-dev: pyproject.toml requirements.txt | $(BIN)/uv
	@echo "Installing Daycast and its development tools into .venv ..."
	@$(call install_package,--editable ".[dev]")
	@touch $@ .venv/installed

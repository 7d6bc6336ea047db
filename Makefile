PYTHON ?= python3
BIN := .venv/bin
.PHONY: setup run test lint lint-page bench openapi pictures pins

setup: .venv/run.stamp

run: .venv/run.stamp
	@exec $(BIN)/commplan serve $(ARGS)

test: .venv/dev.stamp
	$(BIN)/commplan compile
	$(BIN)/pytest -q -n 2 --dist loadfile $(ARGS)

lint: .venv/dev.stamp lint-page
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile

lint-page: node_modules/installed.stamp
	$(BIN)/node node_modules/@biomejs/biome/bin/biome lint --error-on-warnings
	$(BIN)/node node_modules/typescript/bin/tsc

bench: .venv/dev.stamp
	$(BIN)/python -m benchmarks $(SUITES) $(if $(DATA),--data $(DATA))

openapi: .venv/dev.stamp
	$(BIN)/python openapi/generate.py

pictures: .venv/dev.stamp
	$(BIN)/python -m docs.pictures

pins: .venv/dev.stamp
	$(BIN)/uv export -q --no-emit-project --no-header --no-hashes --no-annotate --no-dev -o requirements.txt
	$(BIN)/uv export -q --no-emit-project --no-header --no-hashes --no-annotate -o requirements-dev.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("commplan needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/run.stamp: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -r requirements.txt -e .
	@$(BIN)/python -m compileall -q app commplan workers
	@touch $@

.venv/dev.stamp: pyproject.toml requirements-dev.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -r requirements-dev.txt -e .
	@$(BIN)/python -m compileall -q app commplan workers
	@touch $@ .venv/run.stamp

# Node.js comes as a wheel, and only the page's checks use it.
node_modules/installed.stamp: package.json package-lock.json | .venv/dev.stamp
	PATH="$(CURDIR)/$(BIN):$$PATH" npm ci --ignore-scripts --no-audit --no-fund --no-update-notifier
	@touch $@

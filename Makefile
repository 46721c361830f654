PYTHON ?= python3
BIN := .venv/bin
PAGE_CHECKS := tests/page_checks
.DEFAULT_GOAL := demo

.PHONY: start demo test test-long lint lint-page format-page

start: .venv/demo.ready
	@$(BIN)/soildaq start $(ARGS)

# Without a terminal nobody can press Ctrl-C, so the demo works one lot and ends. With --manual the
# work is done on the page, so it runs until it is stopped.
demo: UNATTENDED = $(if $(findstring --manual,$(ARGS)),,$$([ -t 0 ] || echo --once))
demo: .venv/demo.ready
	@$(BIN)/soildaq demo $(if $(findstring --method,$(ARGS)),,--lot) $(UNATTENDED) $(ARGS)

# Seven processes run the tests, and none should have to compile them, or soildaq, for itself.
.venv/test.compiled: .venv/test.ready
	-@PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --collect-only >/dev/null
	@touch $@

# The marker `long` parts the tests, so these two together run each test once.
test: MARKED := not long
test-long: MARKED := long
test test-long: .venv/test.compiled
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 7 --maxschedchunk 1 -m "$(MARKED)" $(ARGS)

lint: .venv/lint.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Only these two need Node.js.
lint-page format-page: %-page: $(PAGE_CHECKS)/node_modules/.ready
	cd $(PAGE_CHECKS) && npm run --silent $*

$(PAGE_CHECKS)/node_modules/.ready: $(PAGE_CHECKS)/package.json
	cd $(PAGE_CHECKS) && npm install --loglevel=error
	@touch $@

$(BIN)/python:
	$(PYTHON) scripts/environment.py

.venv/%.ready: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".$(if $(filter demo,$*),,[$*])"
	@touch $@

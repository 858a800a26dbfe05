PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Real recordings for `make bench` and `make accuracy`; docs/accuracy.md gives the layout.
DATA ?=

.PHONY: demo test test-slow lint baselines stems bench accuracy clean

demo: $(VENV)/.installed
	$(BIN)/somnophone demo -o out

test: lint
	$(BIN)/pytest -n auto

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -m slow

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

baselines: $(VENV)/.installed-dev
	SOMNOPHONE_UPDATE_BASELINES=1 $(BIN)/pytest tests/test_baselines.py

stems: $(VENV)/.installed
	$(BIN)/python stems/build.py

bench: $(VENV)/.installed-dev
	$(BIN)/python benchmarks/whole_job.py $(DATA)
	for part in mixer recordings tables breathing staging sound listening archive; do \
		echo "== $$part" && $(BIN)/python benchmarks/$$part.py || exit; \
	done

accuracy: $(VENV)/.installed-dev
	$(if $(DATA),,$(error Give the folder of recordings, as in make accuracy DATA=FOLDER))
	for part in accuracy staging_accuracy bedroom_accuracy; do \
		$(BIN)/python benchmarks/$$part.py $(DATA) || exit; \
	done

clean:
	rm -rf $(VENV) out dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q src
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q src
	touch $@ $(VENV)/.installed

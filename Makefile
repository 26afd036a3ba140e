PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests start many processes, which would each compile their imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test bench lowest

demo: $(VENV)/.installed
	$(BIN)/episwarm run src/episwarm/studies/flu-forecast/flu-forecast.toml --out demo/forecast
	$(BIN)/episwarm run src/episwarm/studies/hospital-beds/hospital-beds.toml --out demo/plan
	$(BIN)/episwarm fit src/episwarm/studies/australia/australia.toml --uncertainty profile --out demo/paper
	@echo "Open demo/forecast/report.html and demo/plan/report.html. The paper's fit to the season is demo/paper/fit-data.png."

test: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

bench: $(VENV)/.installed-bench
	$(BIN)/python benchmarks/run.py $(ONLY)

lowest:
	$(PYTHON) scripts/lowest_versions.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -c constraints.txt -e ".[$*]"
	touch $@

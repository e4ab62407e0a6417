PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
WORKERS ?= --numprocesses auto --maxprocesses 4 --dist worksteal
# One thread for each worker. Bytecode is kept for the commands that tests start. Freed arrays are used again, which
# spares glibc a page fault for each new one.
TESTING := OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=268435456

.PHONY: demo test test-lowest lint figures bench

demo: $(VENV)/.has-test
	$(BIN)/pitcontrol demo

test: $(VENV)/.has-test
	$(TESTING) $(BIN)/pytest $(WORKERS)

# The lowest version that pyproject.toml allows of each library, with today's versions of what they need.
LOWEST ?= .venv-lowest

test-lowest: $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable ".[test]"
	$(TESTING) $(LOWEST)/bin/pytest $(WORKERS)

FORMAT ?= png
SCRIPTS := $(filter-out cases/gallery.py,$(wildcard cases/*.py))

# A script that lacks its data does not stop the others.
figures: $(VENV)/.has-test
	status=0; for script in $(SCRIPTS); do $(BIN)/python $$script --figure-format $(FORMAT) || status=1; done; exit $$status

BENCHMARKS := section_speed section_optimality section_methods final_pit release large_models time_limits whole_deposits schedules pushbacks economics reading uncertainty

bench: $(VENV)/.has-bench
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name; done
	$(BIN)/python -m benchmarks.schedules long

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra in pyproject.toml.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

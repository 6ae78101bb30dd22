PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNEL := pyproject.toml setup.py $(shell find cachesim -name '*.[ch]')
WITH_A_TWIN := tests/kernel tests/engine tests/topologies tests/released tests/formats/test_stored.py \
	tests/simulation/test_simulate.py tests/replaying/test_strategies.py tests/replaying/test_on_bytes.py \
	tests/replaying/test_overhearing.py tests/searching/test_anneal.py cachesim/kernel cachesim/engine

.PHONY: demo multicast test lint bench paper clean

demo: $(VENV)/.product
	$(BIN)/cachesim run "scheme_b(g=2, m=2)" data/library

# A sender and eight receivers, on the loopback interface.
multicast: $(VENV)/.network
	$(BIN)/python examples/multicast.py

# Everything on the fastest backend that was built. Then the code that has a twin in Python, on that twin.
# The workers already fill the cores, so BLAS need not start threads in each process that a test starts.
test: export OPENBLAS_NUM_THREADS := 1
test: $(VENV)/.tools
	$(BIN)/pytest -q -n auto --maxprocesses 4
	CACHESIM_BACKEND=numpy $(BIN)/pytest -q -n auto --maxprocesses 4 $(WITH_A_TWIN)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.network
	$(BIN)/python -m benchmarks

paper: $(VENV)/.product
	$(BIN)/python -m paper

clean:
	rm -rf $(VENV) build dist *.egg-info
	find cachesim -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: $(KERNEL) | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	$(BIN)/python -m compileall -q cachesim
	touch $@

$(VENV)/.network: $(VENV)/.product
	$(BIN)/python -m pip install -q -e ".[network]"
	touch $@

$(VENV)/.tools: $(KERNEL) | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	$(BIN)/python -m compileall -q cachesim
	touch $@ $(VENV)/.product

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILD_INPUTS := setup.cfg setup.py $(shell find kernels -type f)

.PHONY: demo test validate lint generated manual examples bench compare

demo: $(VENV)/.installed
	$(BIN)/seria run demo -o demo.h5 --force

test: $(VENV)/.installed-for-tests
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup

validate: $(VENV)/.installed-for-tests
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup -m validation

lint: $(VENV)/.installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

generated: $(VENV)/.installed
	$(BIN)/python -c "from seria_gpu.backends.structs import stub; print(stub(), end='')" \
		> seria_gpu/backends/structs.pyi
	$(BIN)/python -m seria_gpu.scenario.reference > docs/scenario-keys.md
	$(BIN)/python -m seria_gpu.reference > docs/python-reference.md

manual: $(VENV)/.installed-for-tests
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m manual
	$(BIN)/mkdocs build -q

examples: $(VENV)/.installed-for-tests
	$(BIN)/python tests/manual.py

bench: $(VENV)/.installed .peers/.installed
	$(BIN)/python bench/against_peers.py .peers/bin/python
	$(BIN)/python bench/against_covasim.py .peers/bin/python

compare: $(VENV)/.installed .peers/.installed
	$(BIN)/python bench/against_kucharski.py
	$(BIN)/python bench/covasim_epidemics.py .peers/bin/python

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install -q -e .
	$(BIN)/python -m compileall -q seria_gpu
	touch $@

$(VENV)/.installed-for-tests: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install -q -e ".[test]"
	$(BIN)/python -m compileall -q seria_gpu
	touch $@ $(VENV)/.installed

.peers/.installed: bench/peers/requirements.txt
	$(PYTHON) -m venv .peers
	.peers/bin/pip install -q -r $<
	touch $@

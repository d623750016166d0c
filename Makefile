PYTHON ?= python3
# SeQUeNCe needs Python 3.12.
PEERS_PYTHON ?= python3.12
VENV ?= .venv
EXTRAS ?= test,lint
# Further pip arguments for the test environment, such as version pins.
PINS ?=
# How many scenarios `make fuzz` puts through the invariants, and through the relations.
# QMROUTE_FUZZ_SEED chooses which, and QMROUTE_FUZZ_PAGE_EVERY=1 writes the page of each.
SCENARIOS ?= 10000
RELATION_SCENARIOS ?= 2000

.PHONY: demo test lint docs notebook pages fuzz mutation bench clean

demo: .venv-demo/installed
	.venv-demo/bin/qmroute demo

test: $(VENV)/installed
	$(VENV)/bin/python -m pytest -n auto --maxprocesses 4

lint: $(VENV)/installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

# The site is build/docs/index.html.
docs: $(VENV)/docs-installed
	$(VENV)/bin/python -m sphinx --quiet --fail-on-warning --fresh-env \
		--doctree-dir build/doctrees docs build/docs

notebook: $(VENV)/docs-installed
	$(VENV)/bin/python docs/run_notebook.py

# Rewrites the outputs and pictures that the pages show.
pages: $(VENV)/installed
	$(VENV)/bin/python docs/generate.py
	$(VENV)/bin/python docs/drawings.py

fuzz: $(VENV)/installed
	QMROUTE_FUZZ_EXAMPLES=$(SCENARIOS) $(VENV)/bin/python -m pytest -n auto \
		tests/testing/test_random_scenarios.py -k numbered
	QMROUTE_FUZZ_EXAMPLES=$(RELATION_SCENARIOS) $(VENV)/bin/python -m pytest -n auto \
		tests/relations -k numbered

mutation: $(VENV)/installed
	$(VENV)/bin/python -m pip install --quiet --editable '.[mutation]'
	nice $(VENV)/bin/python -m tests.mutation

bench: $(VENV)/installed .venv-bench/installed .venv-peers/installed
	.venv-bench/bin/python benchmarks/against_peers.py .venv-peers/bin/python
	$(VENV)/bin/python benchmarks/scaling.py
	$(VENV)/bin/python benchmarks/idle_hour.py
	$(VENV)/bin/python benchmarks/report_wait.py
	$(VENV)/bin/python benchmarks/growth.py
	$(VENV)/bin/python benchmarks/planning.py
	$(VENV)/bin/python benchmarks/reading.py
	$(VENV)/bin/python benchmarks/sweeping.py
	$(VENV)/bin/python benchmarks/sharing.py
	$(VENV)/bin/python benchmarks/pooling.py
	$(VENV)/bin/python benchmarks/local_repair.py
	$(VENV)/bin/python benchmarks/tuning.py
	$(VENV)/bin/python benchmarks/request_streams.py
	$(VENV)/bin/python benchmarks/long_run.py

clean:
	rm -rf .venv .venv-* build docs/api dist *.egg-info

.venv-demo/installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed: pyproject.toml
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --no-compile --editable '.[$(EXTRAS)]' $(PINS)
	touch $@

$(VENV)/docs-installed: $(VENV)/installed
	$(VENV)/bin/python -m pip install --quiet --no-compile --editable '.[docs]'
	touch $@

# Against the peers, this package runs on the same interpreter as they do.
.venv-bench/installed: pyproject.toml
	$(PEERS_PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --editable .
	touch $@

.venv-peers/installed:
	$(PEERS_PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet qns==0.2.3 sequence==1.3.1
	touch $@

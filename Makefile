PYTHON ?= python3
# SeQUeNCe needs Python 3.12.
PEERS_PYTHON ?= python3.12
VENV ?= .venv
# Further pip arguments for the test environment, such as version pins.
PINS ?=

.PHONY: demo test lint fuzz bench clean

demo: .venv-demo/installed
	.venv-demo/bin/qmroute demo

test: $(VENV)/installed
	$(VENV)/bin/python -m pytest -n auto --maxprocesses 4

lint: $(VENV)/installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

fuzz: $(VENV)/installed
	QMROUTE_FUZZ_EXAMPLES=10000 $(VENV)/bin/python -m pytest \
		tests/simulation/test_random_scenarios.py -k embedded

bench: $(VENV)/installed .venv-bench/installed .venv-peers/installed
	.venv-bench/bin/python benchmarks/against_peers.py .venv-peers/bin/python
	$(VENV)/bin/python benchmarks/scaling.py
	$(VENV)/bin/python benchmarks/planning.py
	$(VENV)/bin/python benchmarks/reading.py
	$(VENV)/bin/python benchmarks/sweeping.py

clean:
	rm -rf .venv .venv-* build dist *.egg-info

.venv-demo/installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --no-compile --editable '.[test,lint]' $(PINS)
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

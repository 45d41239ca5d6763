# Every target sets up what it needs. Choose the interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint install-check plots peers bench

demo: .venv/has-package
	$(BIN)/python scenarios/range_experiment.py

test: .venv/has-test
	$(BIN)/pytest -n auto --dist worksteal

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install-check:
	bash .ci/install-check $(PYTHON)

# real_buildings.py needs a public data set: make plots UJI=path/to/validationData.csv
plots: .venv/has-package
	for script in $(filter-out %/real_buildings.py,$(wildcard scenarios/*.py)); do \
		$(BIN)/python $$script || exit 1; done
	$(BIN)/python scenarios/real_buildings.py $(if $(UJI),"$(UJI)")

peers: .venv-peers/has-peers benchmarks/build/handshake

bench: .venv/has-package peers
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/workers.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "d2dsim needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-test .venv/has-lint: .venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

# The peers pin versions of their own, so they get an environment of their own.
.venv-peers/has-peers: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	touch $@

benchmarks/build/handshake: benchmarks/peers/handshake.cc benchmarks/peers/lossy.h
	mkdir -p $(@D)
	$(CXX) -std=c++17 -O2 $< -o $@ -lns3-core -lns3-network -lns3-mobility -lns3-propagation \
		-lns3-wifi || { echo "This needs ns-3 3.37: apt-get install g++ libns3-dev libgsl-dev"; exit 1; }

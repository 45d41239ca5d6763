# Every target sets up what it needs. Choose the interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
BIN := .venv/bin
# The oldest libraries have no wheels for later versions.
OLDEST_PYTHON ?= python3.11
PYTEST_OPTIONS ?= -n auto --dist worksteal

.PHONY: demo test test-oldest lint install-check plots peers bench

demo: .venv/has-package
	$(BIN)/python scenarios/range_experiment.py

test: .venv/has-test
	$(BIN)/pytest $(PYTEST_OPTIONS)

# Numba's cache is its own too, as two versions would take turns to replace each other's.
test-oldest: .venv-oldest/has-test
	PATH="$(CURDIR)/.venv-oldest/bin:$$PATH" NUMBA_CACHE_DIR="$(CURDIR)/.venv-oldest/numba" \
		.venv-oldest/bin/pytest $(PYTEST_OPTIONS)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python .ci/public_names.py scenarios docs/gallery

install-check:
	bash .ci/install-check $(PYTHON)

# real_buildings.py needs a public data set: make plots UJI=path/to/validationData.csv
plots: .venv/has-package
	for script in $(filter-out %/real_buildings.py,$(wildcard scenarios/*.py)); do \
		$(BIN)/python $$script || exit 1; done
	$(BIN)/python scenarios/real_buildings.py $(if $(UJI),"$(UJI)")

peers: .venv-peers/has-peers benchmarks/build/handshake benchmarks/build/0.1.0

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

.venv-oldest/has-test: pyproject.toml .ci/oldest.py
	$(OLDEST_PYTHON) -m venv --clear .venv-oldest
	.venv-oldest/bin/python .ci/oldest.py > .venv-oldest/requirements.txt
	.venv-oldest/bin/python -m pip install --quiet --requirement .venv-oldest/requirements.txt --editable .
	touch $@

# The peers pin versions of their own, so they get an environment of their own.
.venv-peers/has-peers: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	touch $@

benchmarks/build/0.1.0:
	mkdir -p $@
	git archive fbe90ae:protocol | tar -x -C $@

benchmarks/build/handshake: benchmarks/peers/handshake.cc benchmarks/peers/lossy.h
	mkdir -p $(@D)
	$(CXX) -std=c++17 -O2 $< -o $@ -lns3-core -lns3-network -lns3-mobility -lns3-propagation \
		-lns3-wifi || { echo "This needs ns-3 3.37: apt-get install g++ libns3-dev libgsl-dev"; exit 1; }

# Each target makes the environment that it needs. PYTHON chooses the interpreter.
PYTHON ?= python3
VENV := .venv-$(shell $(PYTHON) -c 'import sys; print("%d.%d" % sys.version_info[:2])')
BIN := $(VENV)/bin
AVX2 := NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+bmi2,+popcnt
GENERIC := NUMBA_CPU_NAME=generic
# The tests start hundreds of processes, and each would compile its imports anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs torch test test-hosts test-lowest lint other-cpus generic-cpu avx2-cpu bench bench-avx2 clean

demo: $(VENV)/.runs
	$(BIN)/distrib run jobs/quickstart.toml

# Many tests wait for other processes, so three at a time keep two cores busy.
test: lint
	$(BIN)/pytest -n 3 --dist loadfile
	$(MAKE) -j 2 --output-sync other-cpus

# Real clusters on hosts of their own, in network namespaces. It needs root.
test-hosts: $(VENV)/.tests
	$(BIN)/pytest -m hosts -n 2 --dist loadfile

# PyTorch, for the tests of its tensors. pip takes its CPU build wherever its index offers that.
torch: $(VENV)/.tests
	$(BIN)/pip install --quiet torch==2.13.0

# Each dependency at its lower bound. pip may warn that a tool of the tests wants a later one.
LOWEST := import tomllib; p = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
  extras = p["optional-dependencies"] | {"test": [], "docs": []}; \
  print(*(x.replace(">=", "==") for k in [p["dependencies"], *extras.values()] for x in k if ">=" in x))
test-lowest:
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/pip install --quiet --editable '.[test]'
	.venv-lowest/bin/pip install --quiet $$($(PYTHON) -c '$(LOWEST)')
	.venv-lowest/bin/pytest -n 2 --dist loadfile -W default::DeprecationWarning $(ONLY)

lint: $(VENV)/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python .ci/plainness.py
	$(BIN)/mypy
	$(BIN)/lint-imports

# The kernels, compiled as for CPUs without AVX-512.
other-cpus: generic-cpu $(if $(shell grep -sm1 avx2 /proc/cpuinfo),avx2-cpu)

generic-cpu: $(VENV)/.tests
	$(GENERIC) $(BIN)/pytest -q tests/kernels --ignore tests/kernels/test_first_run.py

avx2-cpu: $(VENV)/.tests
	$(AVX2) $(BIN)/pytest -q tests/kernels --ignore tests/kernels/test_first_run.py

# ONLY names some of the benchmarks, as in `make bench ONLY="kernel start"`.
bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

bench-avx2: $(VENV)/.tests
	$(AVX2) OPENBLAS_CORETYPE=Haswell $(BIN)/python -m benchmarks kernel whole

# The manual, as a site in site/. A broken link is an error.
docs: $(VENV)/.docs
	$(BIN)/mkdocs build --strict

clean:
	find distrib -name __pycache__ -prune -exec rm -r {} +

$(VENV)/.runs: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.docs: $(VENV)/.runs
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@

$(VENV)/.bench: $(VENV)/.tests
	$(BIN)/pip install --quiet --editable '.[bench]'
	touch $@

$(VENV)/.tests: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --editable '.[test]'
	touch $@ $(VENV)/.runs

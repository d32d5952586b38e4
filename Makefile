PYTHON ?= python3
BIN := .venv/bin
BENCHMARKS := tracking protection dispatch dispatch_steering wake_guard wake_steering reactive frequency \
	rules history lost_energy cycle standby standby_bump standby_size replay loads thrust

.PHONY: demo test lint mutate peers bench soak $(BENCHMARKS:%=bench-%)

demo: .venv/has-base
	@exec $(BIN)/farmctl demo

# The kernels are compiled once first, or every test process would do it. Many tests only wait, so three run at once.
test: .venv/has-test
	$(BIN)/python deploy/warm_cache.py examples/row-of-five/farm.yaml
	$(BIN)/pytest -n 3 --dist loadfile -m "not slow" $(ARGS)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

mutate: .venv/has-test .venv/has-mutate
	$(BIN)/python -m tests.mutation $(ARGS)

peers: .venv/has-peers
	npm install --prefix tests/peers --no-audit --no-fund

bench: $(BENCHMARKS:%=bench-%)

$(BENCHMARKS:%=bench-%): bench-%: .venv/has-test .venv/has-peers
	$(BIN)/python -m benchmarks.$* $(ARGS)

soak: .venv/has-test
	$(BIN)/python -m benchmarks.soak $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".$(if $(filter base,$*),,[$*])"
	@touch $@

.NOTPARALLEL:

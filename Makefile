PYTHON ?= python3

.PHONY: docs report test test-lowest test-wide bench
report: .venv/ready
	.venv/bin/contcanni validate --report report

docs: .venv/ready-docs
	.venv/bin/mkdocs build --strict

test: .venv/ready-test
	.venv/bin/pytest -n auto

# Each "name>=version" of pyproject.toml becomes "name==version".
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	grep -oE '"[A-Za-z0-9-]+>=[0-9.]+"' pyproject.toml | tr -d '"' | sed 's/>=/==/' > .venv-lowest/lowest.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/lowest.txt -e ".[test]"
	.venv-lowest/bin/pytest -n auto

test-wide: .venv/ready-test
	WIDER=30 .venv/bin/pytest -n auto -m hypothesis
	.venv/bin/python tests/generated/run.py 100
	.venv/bin/python tests/generated/cycles.py 0 30
	.venv/bin/python tests/generated/delays.py 40

bench: .venv/ready-bench
	.venv/bin/python benchmarks/jobs.py
	.venv/bin/python benchmarks/peers.py
	.venv/bin/python benchmarks/proofs.py
	.venv/bin/python benchmarks/cycle_curves.py
	.venv/bin/python benchmarks/delays.py
	.venv/bin/python benchmarks/sizes.py
	.venv/bin/python benchmarks/explorer.py
	.venv/bin/python benchmarks/phases.py
	.venv/bin/python benchmarks/run.py

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet -e .
	touch $@

.venv/ready-%: .venv/ready
	.venv/bin/pip install --quiet -e ".[$*]"
	touch $@

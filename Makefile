PYTHON ?= python3

.PHONY: report test bench
report: .venv/ready
	.venv/bin/contcanni validate --report report

test: .venv/ready-test
	.venv/bin/pytest -n auto

bench: .venv/ready-bench
	.venv/bin/python benchmarks/proofs.py
	.venv/bin/python benchmarks/cycle_curves.py
	.venv/bin/python benchmarks/phases.py
	.venv/bin/python benchmarks/run.py

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet -e .
	touch $@

.venv/ready-%: .venv/ready
	.venv/bin/pip install --quiet -e ".[$*]"
	touch $@

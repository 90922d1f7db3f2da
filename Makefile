PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check
SOURCES := pisa_protocol selectors variators monitors
KERNELS := $(shell find $(SOURCES) -name '*.pyx' -o -name 'block.h')

.PHONY: install demo test lint bench clean

install: $(VENV)/.built

demo: $(VENV)/.built
	rm -rf demo
	$(BIN)/pisa run ibea zdt1 --seed 1 --out demo/run
	$(BIN)/pisa study examples/studies/demo.toml --out demo/study
	$(BIN)/pisa report demo/study

test: $(VENV)/.test
	$(BIN)/pytest -n auto

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.bench
	$(BIN)/python benchmarks/speed.py

clean:
	rm -rf $(VENV) build demo
	find $(SOURCES) -name '*.so' -delete

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built: pyproject.toml setup.py $(KERNELS) | $(BIN)/pip
	@echo "Installing, and compiling the kernels; this takes a minute or two."
	$(PIP) --editable .
	$(BIN)/python -m compileall -q $(SOURCES)
	@touch $@

# An extra's packages alone: asking pip for .[extra] would compile the kernels again.
$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: $(VENV)/.built
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" >$@.txt
	$(PIP) --requirement $@.txt
	@touch $@

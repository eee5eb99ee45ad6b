# Every target sets up .venv from the lock file first. It needs only Python 3.11 or later.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
READY := .venv/ready
BOOK_PYTHON := $(CURDIR)/book/.venv/bin/python
export PATH := $(BIN):$(PATH)

.PHONY: reproduce install lab book test test-browser test-firefox test-install test-parameters bench notebooks lock

# For example: make reproduce ARGS="2 --days 7"
reproduce: $(READY)
	"$(BIN)/fairlib" reproduce $(ARGS)

install: $(READY)

lab: $(READY)
	"$(BIN)/jupyter" lab notebooks/00_index.ipynb --ServerApp.root_dir=. $(ARGS)

# The static site, in book/_build/html. It has an environment of its own.
book: book/.venv/ready
	"$(BOOK_PYTHON)" -m book

test: $(READY)
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	FAIRLIB_PROGRESS=0 OMP_NUM_THREADS=1 "$(BIN)/pytest" -q -n 2 --dist loadfile \
		--nbval --nbval-current-env notebooks tests

# Needs Chromium or Chrome on the PATH.
test-browser: $(READY) book
	"$(BIN)/pytest" -q -m browser

# Needs Firefox. Its driver stays out of the lock file, where it would hold IPython back.
test-firefox: $(READY) book
	"$(BIN)/uv" run -q --system-certs --no-project --python "$(BIN)/python" --with marionette-driver \
		python -m pytest -q -m browser tests/compendium/test_firefox.py

# Builds the wheel and installs it, and the git URL, into new environments.
test-install: $(READY)
	"$(BIN)/pytest" -q -m install

# Every notebook at other values than its defaults. For one: make test-parameters ARGS="-k 06"
test-parameters: $(READY)
	"$(BIN)/pytest" -q -m parameters $(ARGS)

bench: $(READY)
	"$(BIN)/python" -m benchmarks $(ARGS)

# Renews the notebooks' saved outputs. Needs Chromium or Chrome.
notebooks: $(READY)
	"$(BIN)/python" -m fairlib.batch.refresh $(or $(ARGS),notebooks/*.ipynb)

lock: $(READY)
	"$(BIN)/uv" pip compile -q pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" -o requirements.lock
	"$(BIN)/uv" pip compile -q book/requirements.in -c requirements.lock --universal \
		--python-version 3.11 --no-annotate --custom-compile-command "make lock" -o book/requirements.lock

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fairlib needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install -q $$(grep '^uv==' requirements.lock)
	"$(BIN)/uv" pip install -q --system-certs --compile-bytecode --python "$(BIN)/python" -r requirements.lock -e .
	touch $@

book/.venv/ready: book/requirements.lock $(READY)
	"$(BIN)/python" -m venv --without-pip book/.venv
	"$(BIN)/uv" pip install -q --system-certs --python "$(BOOK_PYTHON)" -r requirements.lock -e .
	"$(BIN)/uv" pip install -q --system-certs --python "$(BOOK_PYTHON)" -r book/requirements.lock
	touch $@

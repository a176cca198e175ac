PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

# A file stays with one worker, since a notebook's cells must run in order.
ON_ALL_CORES = -n $$($(BIN)/python -c "import joblib; print(joblib.cpu_count())") --dist loadfile
PACKAGE_TESTS := $(addprefix tests/,model state network density rates analysis package)

.PHONY: book test check lint help refresh lab bench coursework grade env env-dev clean

book: env  ## Execute the chapters that a change affects, and write _build/html
	$(BIN)/jupyter-book build . -W -n --keep-going

test: env-dev  ## Test the package, and check every chapter's printed numbers
	$(BIN)/python -m pytest $(ON_ALL_CORES)

check: lint  ## Lint, and run the package's own tests but for the slowest
	$(BIN)/python -m pytest $(ON_ALL_CORES) -m "not slow" $(PACKAGE_TESTS)

lint: env-dev  ## Run ruff on all code and mypy on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

refresh: env  ## Write every notebook from its text, or only CHAPTERS=book/08-chaos.md
	$(BIN)/python scripts/refresh.py $(if $(FORCE),--force) $(CHAPTERS)

lab: env  ## Open the chapters in JupyterLab
	$(BIN)/jupyter lab book/index.ipynb --ServerApp.root_dir=.

bench: env-dev  ## Measure speed and error beside other solvers, or only ONLY="network rates"
	$(BIN)/python -m benchmarks $(ONLY)

coursework: env-dev  ## Write the student copies to coursework/release
	$(BIN)/python -m coursework release

grade: env-dev  ## Mark SUBMISSIONS=zip or folder, by CLASS=list.csv. This executes the students' code.
	$(BIN)/python -m coursework grade "$$SUBMISSIONS" $(if $(CLASS),--class "$$CLASS") \
		$(if $(ASSIGNMENT),--assignment "$$ASSIGNMENT")

env:  ## Create or update .venv
	@$(PYTHON) scripts/environment.py .venv requirements.txt

env-dev:  ## The same, with the tools for testing
	@$(PYTHON) scripts/environment.py .venv requirements.txt requirements-dev.txt

clean:  ## Remove all that was built
	rm -rf _build

help:  ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-11s %s\n", $$1, $$2}' Makefile

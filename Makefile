# make book      set up .venv and build the book; ARGS="--profile smoke" passes options on
# make core      the same for the five core chapters alone
# make test      lint, types, unit tests, a smoke book from the wheel, nbval and the browser test
# make baseline  store new reference numbers in the notebooks, after a deliberate change
# make freeze    simulate and train the frozen set of nbval anew, and store its numbers
# make readme    record build/standard, and write the results of the README from it
# make lab       open the chapters in JupyterLab

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

# Wheels only: a platform that has none is refused, where a compilation would take very long.
INSTALL := $(BIN)/uv pip install --quiet --native-tls --constraint constraints.txt \
	$(foreach name,pythia8mc fastjet madspace mt2 pyhepmc numba llvmlite,--only-binary $(name))

# The tests build outside the checkout, from an empty cache, in a path that is awkward on purpose.
SCRATCH := $(patsubst %/,%,$(or $(TMPDIR),/tmp))/lmutau tëst $(shell pwd | cksum | cut -d' ' -f1)
SMOKE := $(SCRATCH)/build/smoke

# Without stored bytecode, every kernel and worker would compile pandas and TensorFlow afresh.
unexport PYTHONDONTWRITEBYTECODE
# The set-up scripts of ROOT, Pythia and LHAPDF put their own packages ahead of ours.
unexport PYTHONPATH PYTHONHOME

# The make of macOS is too old to keep the output of parallel jobs apart.
SYNC := $(if $(filter output-sync,$(.FEATURES)),--output-sync=target)

.PHONY: book core test setup lint unit unit-physics unit-rest smoke nbval built baseline freeze readme lab

book: $(READY)
	$(BIN)/lmutau book $(ARGS)

core: $(READY)
	$(BIN)/lmutau book --core $(ARGS)

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) .ci/check_platform.py
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt uv
	$(INSTALL) --python $(BIN)/python --compile-bytecode --editable ".[test]"
	@touch $@

# Three jobs run at a time, the short ones last. The unit tests take longest, so they have priority.
test: $(READY)
	$(MAKE) --no-print-directory --jobs 3 $(SYNC) built unit-rest unit-physics nbval lint
	rm -rf "$(SCRATCH)"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	nice $(BIN)/mypy

# In two parts, or one core would wait for the other.
PHYSICS_TESTS := tests/chapters tests/generator tests/simulation
unit: unit-physics unit-rest

unit-physics: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --quiet $(PHYSICS_TESTS)

unit-rest: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --quiet $(addprefix --ignore=,$(PHYSICS_TESTS))

smoke: $(READY)
	rm -rf "$(SCRATCH)"
	$(BIN)/uv build --quiet --native-tls --wheel --python $(BIN)/python --out-dir "$(SCRATCH)/wheel"
	$(BIN)/uv venv --quiet --python $(BIN)/python "$(SCRATCH)/env"
	$(INSTALL) --python "$(SCRATCH)/env/bin/python" "$(SCRATCH)"/wheel/*.whl
	cd "$(SCRATCH)" && touch installed && nice env/bin/lmutau book --profile smoke --cache cache
	@echo "Checking that the build wrote nothing into its installation"
	@cd "$(SCRATCH)" && ! find env -type f -newer installed -not -name "*.pyc" | grep .

nbval: $(READY)
	nice $(BIN)/python -m pytest --quiet --nbval notebooks

built: smoke
	LMUTAU_HTML="$(SMOKE)/html" $(BIN)/python -m pytest --quiet -m "browser or after_smoke"

baseline: $(READY)
	$(BIN)/python -m pytest --quiet --nbval notebooks --baseline
	LMUTAU_BASELINE=1 $(BIN)/python -m pytest --quiet tests/compat/test_old_notebooks.py

freeze: $(READY)
	$(BIN)/python -m pytest --quiet --nbval notebooks --freeze
	$(BIN)/python -m pytest --quiet --nbval notebooks --freeze --baseline
	LMUTAU_BASELINE=1 $(BIN)/python -m pytest --quiet tests/compat/test_old_notebooks.py

readme: $(READY)
	$(BIN)/python .ci/readme.py build/standard

lab: $(READY)
	$(INSTALL) --python $(BIN)/python --compile-bytecode --editable ".[lab]"
	$(BIN)/jupyter lab notebooks

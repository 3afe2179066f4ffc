# Each target sets up what it needs: Debian packages, and a virtual environment in .venv.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SUDO := $(shell [ "$$(id -u)" = 0 ] || echo sudo)

# Peers and oracles, and what building the kenlm module takes.
TEST_PACKAGES := build-essential cmake ffmpeg flite git graphviz irstlm libfst-tools \
	libportaudio2 pocketsphinx-testdata sctk sox time

# $(call install,PACKAGES): where there is no apt, tests that lack a tool skip.
install = if command -v apt-get >/dev/null && ! dpkg -s $(1) >/dev/null 2>&1; then \
	$(SUDO) apt-get update -qq && \
	$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $(1); fi

.PHONY: demo docs test test-packages

demo: $(VENV)/product
	@command -v flite >/dev/null || $(call install,flite)
	@mkdir -p build
	@echo "This clip is synthetic: flite speaks it."
	flite -voice kal16 -t "the weather will be cold in the morning" -o build/demo.wav
	$(BIN)/decode-wav build/demo.wav

test: $(VENV)/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(MAKE) docs
	$(BIN)/pytest -q -n auto --dist loadgroup --durations 10

docs: $(VENV)/tools
	$(BIN)/mkdocs build --strict

test-packages:
	@$(call install,$(TEST_PACKAGES))

$(BIN)/pip:
	@$(PYTHON) -c "import ensurepip" 2>/dev/null || $(call install,python3-venv python3-dev)
	$(PYTHON) -m venv $(VENV)

$(VENV)/product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@touch $@

# Compiling all of torch and transformers to bytecode would take minutes.
$(VENV)/tools: pyproject.toml | $(BIN)/pip test-packages
	$(BIN)/pip install -q --no-compile -e ".[test]"
	@touch $@

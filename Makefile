BIN := .venv/bin

.PHONY: install demo test test-all lint docs

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt container/environment.yml
	sh scripts/install-system.sh
	sh scripts/install.sh .venv
	touch $@

demo: install
	$(BIN)/mouldlife run cases/tray.toml -n 2 --force

test: install
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-all: install
	$(BIN)/pytest -n 2 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The pages that are generated: the case and API references, and the verification table.
docs: install
	$(BIN)/python scripts/write_docs.py

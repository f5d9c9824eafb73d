#!/bin/sh
# Build the wheel, and run a shipped case from it in another folder, with .venv's libraries.
set -eu
root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)
python="$root/.venv/bin/python"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$python" -m pip wheel --disable-pip-version-check -q --no-deps -w "$work" "$root"
"$python" -m pip install --disable-pip-version-check -q --no-deps --target "$work/site" "$work"/mouldlife-*.whl
cd "$work"
export PYTHONPATH="$work/site"
"$python" -c 'import mouldlife, sys; sys.exit(not mouldlife.__file__.startswith(sys.argv[1]))' "$work"
test -f site/mouldlife/py.typed
"$python" -m mouldlife init lugs
"$python" -m mouldlife init tray-redesign
"$python" -m mouldlife run tray-redesign.toml --set mesh.size=160 -n 2
test -s results/tray-redesign/report.html

#!/bin/sh
# Install with `pip install .` into a plain virtual environment, where DOLFINx is the wheel from PyPI.
# Then run a shipped case from it, in another folder.
set -eu
root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Not conda's Python if there is another, since that one would bring conda's compiler settings and libraries.
sh "$root/scripts/install.sh" --fixed --wheel "$work/venv" ||
    PYTHON="$root/.venv/bin/python" sh "$root/scripts/install.sh" --fixed "$work/venv"
cd "$work"
venv/bin/python -c 'import dolfinx_solver, mouldlife, sys; sys.exit(not mouldlife.__file__.startswith(sys.prefix))'
test -f venv/lib/python3*/site-packages/mouldlife/py.typed
venv/bin/mouldlife init lugs
venv/bin/mouldlife init tray-redesign
venv/bin/mouldlife run tray-redesign.toml --set mesh.size=160 --set output.format=xdmf -n 2
test -s results/tray-redesign/report.html
test -s results/tray-redesign/fields/mould.h5

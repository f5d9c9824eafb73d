"""Print a file that install.sh needs to finish a conda environment. Run it with that environment's Python.

conda_environment.py requirements [EXTRA]   mouldlife's dependencies, less the wheel of DOLFINx
conda_environment.py constraints            constraints.txt, less what conda has installed
conda_environment.py activate               a script for `. .venv/bin/activate`
"""

import re
import shlex
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def requirements(*extras: str) -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    listed = [*project["dependencies"], *(line for extra in extras for line in project["optional-dependencies"][extra])]
    return [line for line in listed if not line.startswith("dolfinx-solver")]


def constraints() -> list[str]:
    """Return the pins of the packages that pip manages. It must not replace those that DOLFINx was built with."""
    from_conda = {record.name.rsplit("-", 2)[0] for record in Path(sys.prefix, "conda-meta").glob("*.json")}
    pins = re.findall(r"^([\w-]+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
    return [f"{name}=={version}" for name, version in pins if name not in from_conda]


def activate() -> list[str]:
    return [
        "# Put this environment first on the PATH. `deactivate` undoes it.",
        "_mouldlife_path=$PATH",
        "deactivate() { PATH=$_mouldlife_path; unset _mouldlife_path; unset -f deactivate; }",
        f'export PATH={shlex.quote(str(Path(sys.prefix, "bin")))}:"$PATH"',
    ]


if __name__ == "__main__":
    lines = {"requirements": requirements, "constraints": constraints, "activate": activate}[sys.argv[1]](*sys.argv[2:])
    print(*lines, sep="\n")

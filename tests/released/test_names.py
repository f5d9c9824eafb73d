"""Every name that a release exported, or that its manual showed, still imports and takes the same arguments."""

import ast
import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest
from released.interface import describe

import mouldlife

RELEASED = {
    key: members
    for path in sorted(Path(__file__).parent.glob("format-*/names.json"))
    for key, members in json.loads(path.read_text(encoding="utf-8")).items()
}
MANUAL = [
    "fracture.master_curve.master_curve",
    "fracture.toughness.convert",
    "inputs.logs.read_log",
    "inputs.tables.read_table",
    "materials.building.save_findings",
    "materials.lab.tensile_test",
    "materials.lab_fatigue.paris_fit",
    "materials.lab_tables.read_tensile",
    "materials.load_material",
    "materials.merit.rank",
    "report.assessment.write_assessment",
    "solver",
]


def python(code, *arguments, cwd=None):
    done = subprocess.run(
        [sys.executable, *arguments, "-c", code], capture_output=True, text=True, timeout=120, cwd=cwd
    )
    return done.returncode, done.stdout + done.stderr


def accepts(now, then):
    """Whether every call that the parameters `then` took means the same with `now`."""
    positional = [entry for entry in then if not entry.startswith("*")]
    added = [entry for entry in now if entry not in then]
    return set(then) <= set(now) and now[: len(positional)] == positional and all("=" in entry for entry in added)


def test_a_changed_signature_is_noticed():
    assert accepts(["a", "b=1", "c=2", "*d=3"], ["a", "b=1", "*d=3"])
    for now in (["a"], ["x", "b=1"], ["a", "b=2"], ["a", "c=0", "b=1"], ["a", "*b=1"], ["a", "b=1", "*c"]):
        assert not accepts(now, ["a", "b=1"])


@pytest.mark.parametrize("module", sorted({key.partition(":")[0] for key in RELEASED}))
def test_released_names_import_with_their_members_and_parameters(module):
    star = {}
    exec(f"from {module} import *", star)
    for key, members in RELEASED.items():
        home, _, name = key.partition(":")
        if home == module:
            assert star[name] is getattr(importlib.import_module(module), name)
            now = describe(star[name])
            for member, parameters in members.items():
                assert member in now and accepts(now[member], parameters), (name, member)


def test_the_paths_of_the_released_manual_need_only_import_mouldlife():
    code = "import mouldlife\n" + "".join(f"mouldlife.{path}\n" for path in MANUAL)
    assert python(code, "-W", "error::DeprecationWarning:__main__") == (0, "")


def test_no_submodule_hides_a_released_function_once_it_is_imported():
    functions = [key.replace(":", ".") for key, members in RELEASED.items() if "()" in members]
    code = f"""
import importlib, pkgutil, mouldlife
for module in pkgutil.walk_packages(mouldlife.__path__, "mouldlife."):
    importlib.import_module(module.name)
for path in {functions}:
    assert callable(eval(path)), path
"""
    assert python(code) == (0, "")


def test_a_moved_name_is_the_same_object_and_an_unknown_one_is_refused():
    from mouldlife.studies.health import doctor

    from mouldlife.studies import explore

    assert doctor is mouldlife.doctor and explore.sweep is mouldlife.sweep
    assert not hasattr(mouldlife, "rnu") and not hasattr(mouldlife.studies, "nothing")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("mouldlife.studies.nothing")


def test_type_checkers_see_each_top_level_name_where_it_is_loaded_from():
    tree = ast.parse(Path(mouldlife.__file__).read_text(encoding="utf-8"))
    imports = next(node for node in tree.body if isinstance(node, ast.If)).body
    seen = {alias.asname: node.module for node in imports for alias in node.names}
    assert sorted(seen) == mouldlife.__all__
    for name, module in seen.items():
        assert getattr(importlib.import_module(module), name) is getattr(mouldlife, name)

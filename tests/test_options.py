"""A message names an argument in Python, and a flag in a command."""

import ast
import re

import pytest
from solver_samples import ROOT, command, tube

import mouldlife
from mouldlife.core.options import as_command
from mouldlife.fracture.toughness import Metal, convert
from mouldlife.inputs.tables import read_table

FLAG = re.compile(r"(?<![\w-])(--[a-z]|-[no]\b)")
CALLS = [
    (lambda: mouldlife.run(tube(), ranks=0), "ranks=0", "-n 0"),
    (lambda: mouldlife.run(tube(), ROOT / "README.md"), "`out`", "-o"),
    (lambda: mouldlife.init("tray", ROOT / "README.md"), "force=True", "--force"),
    (lambda: mouldlife.sweep(tube(), {"mould.wall": "1:2"}), "vary={'mould.wall': '1:2'}", "--vary mould.wall=1:2"),
    (lambda: mouldlife.optimise(tube(), {"mould.wall": (50, 70)}, budget=1), "budget=1", "--budget 1"),
    (lambda: mouldlife.calibrate(tube(), 40, ["mesh.size"]), "`Case.with_values`", "--set"),
    (lambda: mouldlife.assess("a.csv", calibration="fit"), "`calibration`", "--calibration"),
    (lambda: mouldlife.submit(["run", "a.toml"], memory="lots"), "`memory`", "--memory"),
    (lambda: convert(Metal(400)), "`ctod`", "--ctod"),
    (lambda: convert(Metal(400), k=-1.0), "k=-1.0", "--k -1"),
    (lambda: read_table("a.csv", decimal="dot"), "decimal='dot'", "--decimal dot"),
]


@pytest.mark.parametrize(("call", "argument", "flag"), CALLS, ids=[flag for *_, flag in CALLS])
def test_one_refusal_names_the_argument_or_the_flag(call, argument, flag):
    with pytest.raises(mouldlife.InputError, match=re.escape(argument)) as refusal:
        call()
    assert not FLAG.search(str(refusal.value))
    with as_command(), pytest.raises(mouldlife.InputError, match=re.escape(flag)):
        call()


def test_the_command_names_flags():
    assert "--force" in command("init", "tray", ROOT / "README.md").stderr


def test_no_error_outside_the_commands_spells_out_a_flag():
    only_for_commands = {"parse_settings", "parse_vary"}
    for path in set((ROOT / "mouldlife").rglob("*.py")) - set((ROOT / "mouldlife" / "cli").glob("*.py")):
        for function in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not isinstance(function, ast.FunctionDef) or function.name in only_for_commands:
                continue
            for call in ast.walk(function):
                if isinstance(call, ast.Call) and re.search("Error$|BadKey|DiskFull", ast.unparse(call.func)):
                    text = re.sub(r"command=f?'[^']*'|srun --mpi", "", ast.unparse(call))
                    assert not FLAG.search(text), (path.name, text)

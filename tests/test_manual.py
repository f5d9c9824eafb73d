"""What the manual shows, works."""

import json
import re
import runpy
import shlex
import shutil
import tomllib

import pytest
import typer.main
from api_reference import PUBLIC, api_reference, find
from solver_samples import ROOT, command, tube

import mouldlife
from mouldlife import extensions
from mouldlife.cli.app import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"))
    return [text for language, text in found if language in languages]


def commands(page):
    lines = "".join(blocks(page, "sh", "bash", "console", "")).replace("\\\n", " ").splitlines()
    return [
        shlex.split(line.removeprefix("$ "), comments=True)[1:]
        for line in lines
        if re.match(r"(\$ )?mouldlife [a-z]", line)
    ]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """Return the anchor that GitHub gives each heading."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def api_entries():
    return [(module, name) for module, names in PUBLIC.items() for name in names.split()]


@pytest.mark.slow
def test_the_tutorial_runs_as_written(tmp_path):
    page = ROOT / "docs" / "tutorial.md"
    shutil.copytree(ROOT / "cases" / "tutorial", tmp_path, dirs_exist_ok=True)
    assert blocks(page, "toml")[0] in (tmp_path / "present.toml").read_text(encoding="utf-8")
    for words in commands(page):
        done = command(*words, cwd=tmp_path)
        assert done.returncode == 0, (words, done.stderr)
    assert "Choose Round corners." in done.stdout and "not frozen at stripping: Early stripping." in done.stdout

    # The log was made with 380 and 15 W/(m² K), and the scrap book with medians of 70 and 84 pours.
    chosen = mouldlife.load_case(next((tmp_path / "decision/variants").glob("round*/case.toml")))
    assert (chosen.stage[0].contact, chosen.stage[1].convection) == pytest.approx((380, 15), rel=0.03)
    study = json.loads((tmp_path / "decision/study.json").read_text(encoding="utf-8"))
    assert (study["rows"][0]["life"]["total"], study["rows"][0]["crazing"]) == pytest.approx((70, 84), rel=0.05)
    for row in study["rows"]:
        shown = re.search(rf"(?m)^\| .* \| {row['name']} \| ([\d.]+) \|.* \| ([\d.]+) \|[^|]*\|$", prose(page))
        assert list(map(float, shown.groups())) == pytest.approx([row["expected"], row["cost_per_tonne"]], rel=0.03)
    assert (tmp_path / "crack.html").exists()


@pytest.mark.slow
def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks(ROOT / "docs" / "python.md", "python")[:2]), {})
    assert mouldlife.load_case("results/thin/case.toml").mould.wall == 120

    shutil.copytree("results/thin", "results/tray")  # which `make demo` writes
    (five_lines,) = blocks(ROOT / "README.md", "python")
    exec(five_lines, {})
    assert sorted(path.name for path in tmp_path.glob("*.png")) == ["stress.png", "temperature.png"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_options_and_toml_are_real(page):
    for words in commands(page):
        known = typer.main.get_command(app)
        while hasattr(known, "commands"):
            known = known.commands[words.pop(0)]
        options = {name for parameter in known.params for name in (*parameter.opts, *parameter.secondary_opts)}
        used = {word.split("=")[0] for word in words if re.match(r"--?[a-z]", word)}
        assert used <= options or known.name == "submit"  # which passes on another command's options
    assert all(map(tomllib.loads, blocks(page, "toml")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_and_their_anchors_resolve(page):
    for link in re.findall(r"\]\((?!https?://)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_exist(page):
    for path in re.findall(r"(?:^|[` ])((?:\w+/)+\w+\.py|(?:tests|mouldlife)/[\w/]+)[` ]", prose(page)):
        assert (ROOT / path).exists() or (ROOT / "mouldlife" / path).exists(), path


def test_the_api_page_lists_exactly_the_top_level_names():
    listed = [name for module, name in api_entries() if module == "mouldlife" and "." not in name]
    assert sorted(listed) == mouldlife.__all__


def test_the_api_reference_is_current():
    assert api_reference() in (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), "run `make docs`"
    assert {name for name in PUBLIC["mouldlife.extensions"].split() if "." not in name} == set(extensions.__all__)


def test_the_manual_shows_only_names_that_the_api_page_lists():
    listed = [find(module, name) for module, name in api_entries()]
    modules = {module for module, _ in api_entries()} | {"mouldlife.solver"}
    for page in PAGES:
        if page.name in ("architecture.md", "solver.md"):  # which describe the internals
            continue
        text = page.read_text(encoding="utf-8")
        for module, names in re.findall(r"(?m)^from (mouldlife[\w.]*) import (.*)", text):
            assert module in modules, (page.name, module)
            for name in names.split(", "):
                assert find(module, name) in listed, (page.name, name)
        for path in re.findall(r"(?<![\w/.])mouldlife(?:\.\w+)+", text):
            module, _, name = path.rpartition(".")
            assert path in modules or (module in modules and find(module, name) in listed), (page.name, path)


def test_the_case_reference_is_current():
    page = ROOT / "docs" / "case-reference.md"
    assert runpy.run_path(ROOT / "scripts" / "write_docs.py")["reference"]() in page.read_text(encoding="utf-8"), (
        "run `make docs`"
    )
    assert len(tube(tomllib.loads(blocks(page, "toml")[0])).stage) == 3

"""The geometry files that the starting cases refer to."""

from pathlib import Path

_FILES = {"step": ["lugs.step"], "mesh": ["square.msh"]}


def example_files(shape: str) -> list[Path]:
    """Return the files to copy beside a new case of this shape."""
    package = Path(__file__).parents[1]
    # A wheel holds the shipped cases inside the package; a checkout, beside it.
    folder = package / "cases" if (package / "cases").is_dir() else package.parent / "cases"
    return [folder / name for name in _FILES.get(shape, [])]

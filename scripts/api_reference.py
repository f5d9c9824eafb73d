"""The API reference, from the docstrings of the public names. A name is public once it is in PUBLIC."""

import importlib
import inspect
import textwrap
from collections.abc import Iterator

from mouldlife.core.findings import Findings

PUBLIC = {
    "mouldlife": """
        init load_case Case Case.from_dict Case.with_values Case.get Case.to_dict load_material check
        run life load_result Result Result.time Result.to_pyvista Result.plot Result.to_dataframe
        open_run Run Run.time Run.points Run.field_names Run.field Run.probes Run.sections Run.life_maps
        Run.to_pyvista Run.plot Run.to_dataframe
        compare sweep optimise Study Study.ranked Study.to_dataframe calibrate load_crack run_crack assess
        submit doctor verify export MouldlifeError InputError Interrupted
    """,
    "mouldlife.extensions": """
        register_family Round Square Slab Polygonal Tray Outline circle rectangle register_growth_law Tip
        register_life_method LifeMethod LifeMethod.initiation LifeMethod.grow LifeMethod.total_pours
        AgeingMethod ExposureMethod
    """,
    "mouldlife.fracture": "Crack Wall Wall.from_profile LifeSettings grow load_crack run_crack",
    "mouldlife.fracture.assessment.flaws": "Neighbour",
    "mouldlife.fracture.toughness": "Metal convert plastic_zone charpy required constraint",
    "mouldlife.fracture.toughness.master_curve": "master_curve fit fit_table",
    "mouldlife.materials": "Material load_material",
    "mouldlife.materials.lab": "Compact tensile_test plane_strain_toughness ductile_toughness",
    "mouldlife.materials.lab.fatigue": "strain_life_fit manson_constants growth_rates paris_fit",
    "mouldlife.materials.lab.readers": """
        read_tensile read_strain_life read_growth read_toughness read_j read_properties
    """,
    "mouldlife.materials.lab.saving": "save_findings",
    "mouldlife.materials.merit": "figures_of_merit rank",
    "mouldlife.inputs.logs": "read_log",
    "mouldlife.inputs.tables": "read_table DataTable DataTable.column DataTable.numbers",
    "mouldlife.report.assessment": "write_assessment",
}
_CONSTRUCTED = {"Crack", "Neighbour", "Metal", "Compact"}  # the classes that users call


def find(module: str, name: str) -> object:
    """Return the object of a name, which may be that of a class's member."""
    found = importlib.import_module(module)
    for part in name.split("."):
        found = getattr(found, part)
    return found


def signature(function: object) -> str:
    """Return a signature with no `self`, no annotations, and `...` for a default that is a function."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        default = ... if inspect.isfunction(parameter.default) else parameter.default
        if parameter.name != "self":
            parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...").replace("'", '"')


def entry(module: str, name: str) -> Iterator[str]:
    found = find(module, name)
    if not found.__doc__:
        raise SystemExit(f"{module}.{name} is public, so it needs a docstring")
    yield f"{'####' if '.' in name else '###'} `{name}`"
    if inspect.isroutine(found) or name in _CONSTRUCTED:
        call = textwrap.fill(name + signature(found), 110, subsequent_indent="    ", break_on_hyphens=False)
        yield f"```python\n{call}\n```"
    yield inspect.cleandoc(found.__doc__)
    if inspect.isroutine(found) and inspect.signature(found).return_annotation is Findings:
        yield "The value is a [`Findings`](#returned-values)."


def api_reference() -> str:
    parts = []
    for module, names in PUBLIC.items():
        parts.append(f"## `{module}`")
        for name in names.split():
            parts += entry(module, name)
    return "\n\n".join(parts)

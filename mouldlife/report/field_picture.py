"""The picture that `Run.plot` returns."""

from pathlib import Path

import numpy as np
from PIL import Image

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError, suggest
from mouldlife.core.fields import STANDARD_FIELDS
from mouldlife.core.files import atomic
from mouldlife.core.options import option
from mouldlife.postprocess.critical_plane import first_principal
from mouldlife.report.numbers import fixed
from mouldlife.report.scene import Scale, Scene, is_tall, picture_width
from mouldlife.report.views import life_scale
from mouldlife.results.run import Run

# The label of each field's colour bar, and the factor to its unit.
_LABELS = {
    "temperature": ("Temperature, °C", 1.0),
    "displacement": ("Displacement, mm", 1.0),
    "stress": ("First principal stress, MPa", 1.0),
    "first_principal_stress": ("First principal stress, MPa", 1.0),
    "strain": ("First principal strain, %", 100.0),
    "initiation": ("Pours to start a crack", 1.0),
    "crazing_pours": ("Pours to start crazing", 1.0),
    "strain_range": ("Strain range, %", 100.0),
    "peak_stress": ("Greatest first principal stress, MPa", 1.0),
    "peak_stress_time": ("Time of the greatest stress, s", 1.0),
    "peak_temperature": ("Greatest temperature, °C", 1.0),
    "ageing_per_pour": ("Furnace cycles in one pour", 1.0),
}
_LIVES = ("initiation", "crazing_pours")
_MECHANICAL = ("stress", "first_principal_stress", "strain", "peak_stress")


def field_picture(
    run: Run,
    field: str,
    time: float | None,
    cut: bool | None,
    below: bool,
    limits: tuple[float, float] | None,
    screenshot: str | Path | None,
) -> Image.Image:
    """Return the picture, and write it to any `screenshot`. `Run.plot` describes the arguments."""
    if screenshot is not None and Path(screenshot).suffix.lower() not in (".png", ".jpg", ".jpeg", ".pdf"):
        raise InputError(f"{option('screenshot', screenshot)}: give a name that ends in .png, .jpg or .pdf")
    label, factor = _LABELS.get(field, (field, 1.0))
    maps = run.life_maps
    known = [*(run.field_names if run.has_fields else STANDARD_FIELDS), *maps]
    if field not in known:
        raise InputError(f"{option('field', field)}: there is no such field; {suggest(str(field), known)}")
    if field in maps:
        if time is not None:
            raise InputError(f"{option('time')}: {field} is a map of the whole cycle, so leave that out")
        values = maps[field]
    else:
        if time is None:
            time = run.result.stress.peak_time if field in _MECHANICAL else run.result.thermal.peak_time
        values = run.field(field, time)
        label += f", at {fixed(time)} s"
    values = factor * _as_scalar(values)

    mesh = run.solution.mesh
    scene = Scene(mesh, cut=is_tall(mesh) if cut is None else cut, below=below, width=picture_width(mesh))
    image = scene.draw(values, _scale(field, label, values, limits), markers=[zone.at for zone in run.result.zones])
    if screenshot is not None:
        with atomic(Path(screenshot)) as scratch:
            image.save(scratch)
    return image


def _as_scalar(values: Array) -> Array:
    if values.ndim == 1:
        return values
    return first_principal(values) if values.shape[1] == 6 else np.linalg.norm(values, axis=1)


def _scale(field: str, label: str, values: Array, limits: tuple[float, float] | None) -> Scale:
    kind = "life" if field in _LIVES else "stress" if field in _MECHANICAL else "temperature"
    if limits is None and kind == "life":
        return life_scale(label, np.array([np.nanmin(values)]))
    if limits is not None and not (np.shape(limits) == (2,) and limits[0] < limits[1]):
        raise InputError(f"{option('limits', limits)}: give two numbers, the lower first")
    low, high = (np.nanmin(values), np.nanmax(values)) if limits is None else limits
    return Scale(kind, label, low, high)  # type: ignore[arg-type]

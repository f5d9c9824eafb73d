"""What the process of `render_process` runs: PyVista draws each surface that it is sent."""

import importlib
import os
import resource
import sys
import threading
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.child_process import collect_less_garbage, exit_with_parent
from mouldlife.report.render_process import INK, Drawing
from mouldlife.report.scales import NO_VALUE

_CREASE_ANGLE = 24  # degrees
_KEPT = 3  # surfaces, as a report draws several fields from each of three viewpoints
_NICENESS = 10
_LIGHT = (-0.22, 0.5, 0.84)  # from the left, above, and in front
_LIFT = (0.0, 0.0, 1.5)  # pixels by which a line is nearer than the surface that it lies on


class Canvas:
    """One off-screen window for all the drawings, as each new one would compile its shaders again."""

    def __init__(self) -> None:
        import pyvista

        self._plotter = pyvista.Plotter(off_screen=True, lighting="none")
        self._plotter.set_background("white")
        self._plotter.add_light(pyvista.Light(position=_LIGHT, light_type="camera light"))
        self._plotter.disable_anti_aliasing()  # the caller shrinks the picture, which is quicker in software
        self._plotter.enable_parallel_projection()
        self._surfaces: dict[int, tuple[Any, Any]] = {}

    def draw(self, drawing: Drawing) -> tuple[Array, Array]:
        """Return what `render_process.render` does."""
        import pyvista

        self._plotter.clear_actors()
        surface, creases = self._prepared(drawing)
        self._add_lines(creases, INK)
        if drawing.edges is not None:
            lines = pyvista.CellArray.from_regular_cells(drawing.edges)
            self._add_lines(pyvista.PolyData(drawing.points, lines=lines), "black", opacity=0.3)
        self._add_surface(surface, drawing)
        return self._pixels(drawing)

    def _prepared(self, drawing: Drawing) -> tuple[Any, Any]:
        """Return the surface with its normals, split at its creases, and those creases."""
        import pyvista

        key = hash((drawing.points.tobytes(), drawing.triangles.tobytes()))
        if key not in self._surfaces:
            surface = pyvista.PolyData.from_regular_faces(drawing.points, drawing.triangles)
            creases = surface.extract_feature_edges(_CREASE_ANGLE, boundary_edges=False, non_manifold_edges=False)
            surface.point_data["vertex"] = np.arange(surface.n_points)
            surface = surface.compute_normals(
                cell_normals=False, split_vertices=True, consistent_normals=False, feature_angle=_CREASE_ANGLE
            )
            self._surfaces = dict(list(self._surfaces.items())[1 - _KEPT :]) | {key: (surface, creases)}
        surface, creases = self._surfaces[key]
        return surface.copy(deep=False), creases

    def _add_lines(self, lines: Any, colour: Any, opacity: float = 1.0) -> None:
        if lines.n_cells:
            actor = self._plotter.add_mesh(lines, color=colour, opacity=opacity, lighting=False, render=False)
            actor.position = _LIFT

    def _add_surface(self, surface: Any, drawing: Drawing) -> None:
        import pyvista

        vertex = surface.point_data["vertex"]
        if drawing.by_triangle:
            surface.cell_data["position"] = drawing.position
        else:
            surface.point_data["position"] = drawing.position[vertex]
        table = pyvista.LookupTable(scalar_range=(0, len(drawing.palette)), nan_color=NO_VALUE)
        table.values = np.column_stack([drawing.palette, np.full(len(drawing.palette), 255)]).astype(np.uint8)
        parts = [(surface, {"scalars": "position", "cmap": table, "show_scalar_bar": False})]
        if drawing.grey is not None:
            surface.point_data["grey"] = drawing.grey[vertex]
            coloured, grey = surface.clip_scalar(scalars="grey", value=0, both=True)
            parts = [(coloured, parts[0][1]), (grey, {"color": NO_VALUE})]
        for part, colouring in parts:
            if part.n_cells:
                actor = self._plotter.add_mesh(part, ambient=0.74, diffuse=0.31, render=False, **colouring)
                actor.prop.interpolation = "gouraud"

    def _pixels(self, drawing: Drawing) -> tuple[Array, Array]:
        import pyvista

        (width, height), plotter = drawing.size, self._plotter
        reach = float(np.abs(drawing.points[:, 2]).max()) + 10
        plotter.render_window.SetSize(width, height)
        plotter.camera_position = [(0, 0, 2 * reach), (0, 0, 0), (0, 1, 0)]
        plotter.camera.parallel_scale = height / 2
        plotter.camera.clipping_range = reach, 3 * reach
        plotter.render_window.Render()

        colours, depth = pyvista.convert_array(np.empty(0, np.uint8)), pyvista.convert_array(np.empty(0, np.float32))
        corners = 0, 0, width - 1, height - 1
        plotter.render_window.GetPixelData(*corners, 1, colours, 0)
        plotter.render_window.GetZbufferData(*corners, depth)
        fraction = pyvista.convert_array(depth).reshape(height, width)  # of the clipping range
        nearness = np.where(fraction < 1, reach * (1 - 2 * fraction), -np.inf).astype(np.float32)
        return pyvista.convert_array(colours).reshape(height, width, 3)[::-1], nearness[::-1]


def _load_in_spare_time() -> None:
    """Import PyVista at a low priority, which on Linux holds for this thread alone, so that the solve is not slowed."""
    os.nice(_NICENESS)
    importlib.import_module("pyvista.plotting.plotter")


def main(pipe: Connection) -> None:
    """Draw a trial picture, say that all is ready, and then answer each drawing."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # VTK crashes where it finds no OpenGL
    exit_with_parent()
    collect_less_garbage()
    loading = threading.Thread(target=_load_in_spare_time)
    loading.start()
    loading.join()
    canvas = Canvas()
    corners = np.array([[-9.0, -9, 0], [9, -9, 0], [0, 9, 0]])
    trial = Drawing(corners, np.array([[0, 1, 2]]), (32, 32), np.array([[255, 0, 0]]), np.full(3, 0.5))
    red, green, _ = canvas.draw(trial)[0][16, 16]
    if not red > 128 > green:
        sys.exit(1)
    pipe.send(True)
    while True:
        pipe.send(canvas.draw(pipe.recv()))


if __name__ == "__main__":
    main(Connection(int(sys.argv[1])))

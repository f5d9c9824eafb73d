"""The time to read mesh files of growing size, and to split their hexahedra.

python benchmarks/mesh_files.py [CELLS_ALONG_AN_EDGE ...]
"""

import sys
import tempfile
import time
from pathlib import Path

import gmsh

from mouldlife.geometry.families.imported import MeshFile
from mouldlife.geometry.mesher import file_cells
from mouldlife.geometry.mesher.session import session
from mouldlife.geometry.readers import formats

SUFFIXES = (".inp", ".bdf", ".unv", ".msh")


def write_cube(folder, count):
    """Write a cube of count³ hexahedra in each format."""
    with session():
        gmsh.model.occ.addBox(0, 0, 0, 500, 500, 500)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.setTransfiniteAutomatic()
        for _, curve in gmsh.model.getEntities(1):
            gmsh.model.mesh.setTransfiniteCurve(curve, count + 1)
        gmsh.model.addPhysicalGroup(3, [1], name="iron")
        gmsh.model.mesh.generate(3)
        for suffix in SUFFIXES:
            gmsh.write(str(folder / f"cube{suffix}"))


def seconds_for_cards(path, count):
    """Time a deck of a row of hexahedra, each with cards of its own for its nodes, itself and its surface."""
    cards = []
    for n in range(count + 1):
        corners = enumerate(((0, 0), (1, 0), (1, 1), (0, 1)), 4 * n + 1)
        cards += ["*Node, nset=All", *(f"{node}, {x}, {y}, {n}" for node, (x, y) in corners)]
    for n in range(1, count + 1):
        nodes = ", ".join(map(str, range(4 * n - 3, 4 * n + 5)))
        cards += [f"*Element, type=C3D8, elset=E{n}", f"{n}, {nodes}", f"*Surface, name=S{n}", f"E{n}"]
    path.write_text("\n".join(cards))
    start = time.process_time()
    formats.read(path, MeshFile.max_bytes)
    return time.process_time() - start


def main(counts):
    print("| Hexahedra | Format | MB | Reading, s | Splitting, s |\n|---|---|---|---|---|")
    for count in counts:
        with tempfile.TemporaryDirectory() as folder:
            write_cube(Path(folder), count)
            for suffix in SUFFIXES:
                path = Path(folder, f"cube{suffix}")
                start = time.process_time()
                with session():
                    source = formats.read(path, MeshFile.max_bytes)
                read = time.process_time()
                blocks = file_cells.usable_cells(path, source, source.whole)
                file_cells.tetrahedra_of(path, source, blocks, source.points)
                split = time.process_time()
                megabytes = path.stat().st_size / 1e6
                print(f"| {count**3} | {suffix} | {megabytes:.0f} | {read - start:.1f} | {split - read:.1f} |")
    with tempfile.TemporaryDirectory() as folder:
        few, many = (seconds_for_cards(Path(folder, "cards.inp"), count) for count in (4000, 32000))
    print(f"\nA deck with 8 times the cards takes {many / few:.1f} times as long: {many:.1f} s.")


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or [32, 64])

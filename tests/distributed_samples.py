"""Functions that the tests of distributed data run on several ranks. Each returns what rank 0 found."""

import builtins
import os
import signal
import tracemalloc
from pathlib import Path

import numpy as np

import mouldlife
from mouldlife.core.fields import history_dtype
from mouldlife.parallel import world
from mouldlife.parallel.distributed import BlockArray, gather_blocks
from mouldlife.pipeline.mesh_stage import MeshJob
from mouldlife.results import history_file


def misplaced_rows(seeds):
    """Return how many rows differ from plain indexing, for arrays of every kind, some shorter than the ranks."""
    comm, wrong = world(), 0
    for seed in seeds:
        shared, own = np.random.default_rng(seed), np.random.default_rng([seed, comm.rank])
        count = shared.choice([1, 2, 7, 200])
        whole = shared.normal(size=(count, *[(), (3,), (2, 0), (6, 3)][seed % 4])).astype([float, "f4", bool][seed % 3])
        mine = np.flatnonzero(shared.integers(comm.size, size=count) == comm.rank)[::-1]
        wanted = own.integers(count, size=(own.choice([0, 30]), 2))
        for array in (
            BlockArray.from_root(comm, None if comm.rank else whole),
            BlockArray.from_rows(comm, mine, whole[mine]),
        ):
            wrong += not np.array_equal(array.take(wanted), whole[wanted])
            wrong += not np.array_equal(gather_blocks(comm, array.block), whole[: 0 if comm.rank else count])
    return comm.allreduce(wrong)


def history(nodes=11):
    values = np.zeros((4, nodes), history_dtype())
    values.view("f4")[:] = np.random.default_rng(0).normal(size=values.view("f4").shape)
    return values


def write_blocks(folder, bounds, shared):
    """Write `history` from these blocks of nodes. If it is not `shared`, each rank has a folder of its own."""
    comm = world()
    os.chdir(folder if shared or comm.rank == 0 else Path(folder) / "other-node")
    mine = history()[:, bounds[comm.rank] : bounds[comm.rank + 1]]
    history_file.write_history(comm, Path("histories/fields.npy"), len(mine), lambda instant: mine[instant])


def resume_counting_opens(folder, save):
    """Save or load a checkpoint, on a random partition. Return the parts that all ranks opened, and if all is right."""
    from mouldlife.solver.checkpoint import Checkpoint

    comm, opened = world(), []
    whole = {"a": history(50).T, "b": np.arange(50.0), "none": np.empty((50, 0))}
    mine = np.flatnonzero(np.random.default_rng(comm.size).integers(comm.size, size=50) == comm.rank)
    checkpoint = Checkpoint(comm, Path(folder), "key")
    if save:
        return checkpoint.save_finished("x", lambda: ({"done": 3}, {k: (mine, v[mine]) for k, v in whole.items()}))
    real = builtins.open
    builtins.open = lambda file, *more, **options: opened.append(str(file)) or real(file, *more, **options)
    loaded = checkpoint.load("x", dict.fromkeys(whole, mine))
    right = loaded and loaded[0] == {"done": 3} and all((loaded[1][k] == v[mine]).all() for k, v in whole.items())
    return comm.allreduce(sum(name.endswith(".npz") for name in opened)), comm.allgather(right)


def mesh_of(case):
    """Return the run's mesh, and how many cells each rank was given."""
    meshed = MeshJob(case, comm=world()).result()
    return meshed, world().gather(len(meshed.mesh.cells))


def peaks_of_arrays(case, out):
    """Return the most bytes of Python's and NumPy's that each rank held in a run, once its libraries were loaded."""
    mouldlife.run(case.with_values({"mesh.size": 70}), out / "first", report=False)
    tracemalloc.start()
    mouldlife.run(case, out / "second", report=False)
    return world().gather(tracemalloc.get_traced_memory()[1])


def killed_after_heat(case, out):
    """Run until SIGKILL comes, as the stress solve is being set up."""
    from mouldlife.solver import stages

    stages.solve_stress = lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL)
    mouldlife.run(case, out, report=False)

"""A small case for studies, and the functions that their tests run on several ranks."""

import csv
import os
import signal
import time
from pathlib import Path

from mouldlife.case import load_case
from mouldlife.core.errors import MouldlifeError
from mouldlife.parallel import world
from mouldlife.parallel.jobs import map_jobs

ROOT = Path(__file__).resolve().parents[1]
TRAY = ROOT / "cases" / "tray.toml"
SMALL = """
format = 1
mould = { shape = "round", material = "mould-iron", height = 200, inner_diameter = 240, wall = 60 }
melt = { material = "ingot-steel", temperature = 1500 }
stage = [
    { name = "solidify", duration = 600, contact = 400, convection = 12 },
    { name = "cool", duration = 3600, stripped = true, convection = 12 },
]
mesh = { size = 60, hot_face = 1 }
solver = { tolerance = 2, sampling = 0.5 }
life = { scatter = { samples = 0 } }
"""


def small_file(folder, name="small.toml"):
    path = Path(folder, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(SMALL)
    return path


def small(folder, values=None):
    return load_case(small_file(folder), values)


def table(out):
    with (out / "study.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def stamps(out):
    return {path.parent.name: path.stat().st_mtime_ns for path in out.glob("variants/*/result.json")}


def one_rank_busy(scratch):
    """Rank 0 stays in its first job, making no MPI call, until a second after rank 1 has done all the others."""
    comm = world()

    def work(job, group, tick):
        if comm.rank:
            while not (scratch / "busy").exists():
                time.sleep(0.01)
            (scratch / f"job-{job}").touch()
        else:
            (scratch / "busy").touch()
            while len(list(scratch.glob("job-*"))) < 5:
                time.sleep(0.01)
            time.sleep(1)
        return job, comm.rank

    start = time.process_time()
    values = map_jobs(comm, range(6), work, scratch / "queue")
    return values, comm.bcast(time.process_time() - start, root=1)


def groupings(scratch):
    """The size of the group that did each job, for several (jobs, group size)."""
    return [
        map_jobs(world(), range(jobs), lambda job, group, tick: group.allreduce(1), scratch, group_size=size)
        for jobs, size in ((4, None), (2, None), (1, None), (3, 2), (2, 9))
    ]


def trouble(scratch):
    """What each rank raises when one job fails for good, and when one rank alone gets SIGTERM; and the jobs begun."""
    comm, outcomes = world(), []

    def fail():
        raise MouldlifeError("the disk is full")

    for act in (fail, lambda: os.kill(os.getpid(), signal.SIGTERM)):
        begun = []

        def work(job, group, tick, act=act, begun=begun):
            begun.append(job)
            act() if job == 1 else time.sleep(0.05)

        try:
            map_jobs(comm, range(200), work, scratch)
        except MouldlifeError as error:
            outcomes.append((comm.allgather(repr(error)), comm.allreduce(len(begun))))
    return outcomes

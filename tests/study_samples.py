"""A small case for studies, and the functions that their tests run on several ranks."""

import csv
import os
import signal
import time
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from mouldlife.case import load_case
from mouldlife.core.errors import MouldlifeError
from mouldlife.parallel import jobs, world
from mouldlife.parallel.jobs import JobQueue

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
    """Rank 0 stays in its first job, making no MPI call, until rank 1 has done all the others and slept three times."""
    comm, sleeps = world(), []

    def sleep(seconds):
        sleeps.append(seconds)
        (scratch / f"rank-{comm.rank}-sleep-{len(sleeps)}").touch()
        time.sleep(seconds)

    def work(job, group, tick):
        (scratch / f"rank-{comm.rank}-began").touch()
        while not (scratch / ("rank-0-began" if comm.rank else "rank-1-sleep-3")).exists():
            time.sleep(0.01)
        return comm.rank

    clock = SimpleNamespace(sleep=sleep, monotonic=time.monotonic)
    with mock.patch.object(jobs, "time", clock), JobQueue(comm, scratch / "queue") as queue:
        values = queue.run(range(6), work)
    return values, comm.bcast(sleeps, root=1)


def groupings(scratch):
    """The size of the group that did each job, for several (jobs, least group size)."""
    with JobQueue(world(), scratch) as queue:
        return [
            list(queue.run(range(count), lambda job, group, tick: group.allreduce(1), min_size=size).values())
            for count, size in ((4, None), (2, None), (1, None), (3, 2), (2, 9))
        ]


def rotations():
    """With no folder: the ranks that did each job, for several (jobs, greatest group size); and the groups made."""
    comm, groups = world(), []

    def work(job, group, tick):
        if not any(group is known for known in groups):
            groups.append(group)
        return group.allgather(comm.rank)

    with JobQueue(comm) as queue:
        rounds = ((1, 2), (2, 2), (5, 2), (1, 2), (1, 9))
        ranks = [list(queue.run(range(count), work, max_size=size).values()) for count, size in rounds]
    return ranks, len(groups), any(groups)  # a communicator is false once it is freed


def trouble(scratch):
    """What each rank gets when one job fails for good, and when one rank alone gets SIGTERM; and the jobs begun."""
    comm, outcomes = world(), []

    def fail():
        raise MouldlifeError("the disk is full")

    for act in (fail, lambda: os.kill(os.getpid(), signal.SIGTERM)):
        begun = []

        def work(job, group, tick, act=act, begun=begun):
            begun.append(job)
            act() if job == 1 else time.sleep(0.05)

        try:
            with JobQueue(comm, scratch) as queue:
                outcome = list(queue.run(range(200), work))
        except MouldlifeError as error:
            outcome = repr(error)
        outcomes.append((comm.allgather(outcome), comm.allreduce(len(begun))))
    return outcomes

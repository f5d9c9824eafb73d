"""Reading a 24-hour log of 32 channels at 1 Hz, as a ratio to numpy.loadtxt on a clean file; and the long layout."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from mouldlife.inputs.logs import read_log

ROWS, PROBES = 86_400, [f"T{n}" for n in range(1, 33)]


def cpu_seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def write_logs(folder):
    seconds = np.arange(ROWS)
    noise = np.random.default_rng(0).normal(0, 0.3, (ROWS, len(PROBES)))
    values = np.round(20 + np.outer(seconds / 7200 * np.exp(1 - seconds / 7200), np.linspace(300, 600, 32)) + noise, 1)
    clean, plant = folder / "clean.csv", folder / "plant.csv"
    header = ",".join(["time_s", *PROBES])
    np.savetxt(clean, np.column_stack([seconds, values]), "%.1f", ",", header=header, comments="")
    values[::97, ::3] = np.nan
    stamps = np.datetime_as_string(np.datetime64("2024-03-01T18:00:00") + seconds)
    body = [f"{at};{';'.join(map(str, row))}" for at, row in zip(stamps, values.tolist(), strict=True)]
    head = ["Logger export", "", ";".join(["Time", *PROBES]), ";°C" * len(PROBES)]
    plant.write_text("\r\n".join(head + body).replace(".", ",").replace("nan", "OVLD"), encoding="utf-16")
    return clean, plant, values


def write_long(path, probes, times):
    """A row for each reading, as in a run's probes.csv."""
    names = [f"probe {n}" for n in range(probes)]
    rows = (f"{10 * t},{name},{20 + t % 700}.5\n" for t in range(times) for name in names)
    path.write_text("time [s],probe,temperature [°C]\n" + "".join(rows), encoding="utf-8")
    return names


def long_layout(path):
    """The same 200 000 readings from more and more probes: linear reading takes the same time for each."""
    spent = {}
    for probes in (10, 100, 1000):
        names = write_long(path, probes, 200_000 // probes)
        spent[probes] = min(cpu_seconds(lambda names=names: read_log(path, names)) for _ in range(3))
        size = f"{path.stat().st_size / 1e6:.1f} MB"
        print(
            f"long layout, {probes} probes, {size}: {spent[probes]:.2f} s, {spent[probes] / spent[10]:.1f} times 10's"
        )


def main():
    with tempfile.TemporaryDirectory() as folder:
        clean, plant, values = write_logs(Path(folder))
        base = min(cpu_seconds(lambda: np.loadtxt(clean, delimiter=",", skiprows=1)) for _ in range(3))
        print(f"numpy.loadtxt, clean file: {base:.2f} s")
        for label, path in (("clean file", clean), ("UTF-16, dates, decimal commas, OVLD", plant)):
            spent = cpu_seconds(lambda path=path: read_log(path, PROBES))
            print(f"read_log, {label}: {spent:.2f} s, {spent / base:.1f} times loadtxt")
        long_layout(Path(folder) / "long.csv")
        tracemalloc.start()
        log = read_log(plant, PROBES)
        print(f"peak memory: {tracemalloc.get_traced_memory()[1] / values.nbytes:.1f} times the values as an array")
        np.testing.assert_array_equal(np.column_stack([channel.values for channel in log.channels]), values)


if __name__ == "__main__":
    main()

"""One seeded log, written as each logger and spreadsheet would write it, gives the same values every time."""

import datetime as dt
import random

import numpy as np
import openpyxl
import pytest

from mouldlife.inputs.logs import read_log

SCALES = {"C": lambda c: c, "F": lambda c: 1.8 * c + 32, "K": lambda c: c + 273.15}
DATES = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y.%m.%d", "%d %b %Y")
CLOCKS = ("%H:%M:%S", "%I:%M:%S %p", "{0.hour}:{0.minute}:{0.second}")


class Sample:
    """A log, and one random choice of how to write its numbers and times."""

    def __init__(self, seed, layout):
        rng = random.Random(seed)
        self.names = rng.sample(["T1", "T2", "T11", "rim", "hot face", "Żebro"], rng.randint(1, 4))
        self.time = np.cumsum([0] + [rng.choice([30, 45, 600]) for _ in range(rng.randint(4, 20))])
        self.values = np.round([[rng.uniform(20, 900) for _ in self.names] for _ in self.time], 1)
        self.values[rng.randrange(2, len(self.time) - 1), rng.randrange(len(self.names))] = np.nan
        start = dt.datetime(2026, rng.randint(1, 12), rng.randint(1, 28), rng.choice([9, 23]), 55, rng.randrange(60))
        self.instants = [start + dt.timedelta(seconds=int(t)) for t in self.time]

        self.rng = rng = random.Random(f"{seed} {layout}")
        self.scales = [rng.choice(list(SCALES)) for _ in self.names]
        self.separator, self.mark = rng.choice([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", ".")])
        self.date, self.clock = rng.choice(DATES), rng.choice(CLOCKS)

    def number(self, value):
        return f"{value:.2f}".replace(".", self.mark)

    def cells(self, row, gap=""):
        pairs = zip(self.values[row], self.scales, strict=True)
        return [gap if np.isnan(value) else self.number(SCALES[scale](value)) for value, scale in pairs]

    def stamp(self, row):
        at = self.instants[row]
        return f"{at.strftime(self.date)} {at.strftime(self.clock).format(at)}"

    def headings(self, form):
        pairs = enumerate(zip(self.names, self.scales, strict=True))
        return [form.format(name=name, scale=scale, channel=101 + i, i=i + 1) for i, (name, scale) in pairs]

    def rows(self, make):
        return [make(row) for row in range(len(self.time))]


def plain(s):
    form = s.rng.choice(
        ["{name} [°{scale}]", "{name} (deg {scale})", "CH{i} ({name}) [{scale}]", "{name} temp, °{scale}"]
    )
    return [
        ["Pit 2"],
        [],
        ["time [min]", *s.headings(form)],
        *s.rows(lambda r: [s.number(s.time[r] / 60), *s.cells(r)]),
    ]


def with_units_and_summaries(s):
    head = [["Date", "Time", *s.names, "Note"], ["", "", *s.headings("°{scale}"), ""]]
    rows = s.rows(lambda r: [s.instants[r].strftime(s.date), f"{s.instants[r]:%H:%M:%S}", *s.cells(r, "OVLD"), "ok"])
    return [*head, ["Max", "", *s.cells(0)], *rows[:2], *head, *rows[2:], ["Std. dev.", "", *s.cells(1)]]


def long(s):
    rows = [
        [s.stamp(r), *entry] for r in range(len(s.time)) for entry in zip(s.names, s.cells(r), s.scales, strict=True)
    ]
    return [["timestamp", "sensor", "value", "unit"], *rows]


def newest_first(s):
    rows = s.rows(lambda r: [int(s.instants[r].replace(tzinfo=dt.UTC).timestamp()), *s.cells(r, "#N/A")])
    return [["timestamp", *s.headings("{name} [{scale}]")], *rows[::-1]]


def picolog(s):
    header = ["", *s.headings("{name} Max. ({scale})"), *s.headings("{name} Ave. ({scale})")]
    return [
        header,
        *s.rows(lambda r: [f"{s.instants[r]:%Y-%m-%dT%H:%M:%S}+01:00", *["999"] * len(s.names), *s.cells(r)]),
    ]


def benchlink(s):
    header = ["Scan", "Time", *s.headings("{channel} <{name}> ({scale})"), *s.headings("Alarm {channel}")]
    rows = s.rows(
        lambda r: [r + 1, f"{s.instants[r]:%m/%d/%Y %H:%M:%S}:125", *s.cells(r, "9.9E+37"), *"0" * len(s.names)]
    )
    return [["Name:", "Pour"], ["Total Channels:", len(s.names)], header, *rows]


def benchvue(s):
    days = [(at - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1) for at in s.instants]
    rows = s.rows(lambda r: [f"{days[r]:.9f}".replace(".", s.mark), r + 1, *s.cells(r)])
    return [["Scan Sweep Time (Sec)", "Scan Number", *s.headings("{channel} (°{scale})- {name}")], *rows]


def toa5(s):
    head = [
        ["TOA5", "Pit", "CR6", 1, "OS", "CPU:pit.CR6", 2, "Slow"],
        ["TIMESTAMP", "RECORD", *s.headings("{name}_Min"), *s.headings("{name}_Avg")],
        ["TS", "RN", *s.headings("Deg {scale}") * 2],
        ["", "", *["Min"] * len(s.names), *["Avg"] * len(s.names)],
    ]
    return [*head, *s.rows(lambda r: [s.instants[r], r, *s.cells(0), *s.cells(r, "NAN")])]


def labview(s):
    tags = [["LabVIEW Measurement"], ["Decimal_Separator", s.mark], ["X_Columns", "One"], ["***End_of_Header***"]]
    segment = [["Channels", len(s.names)], ["Y_Unit_Label", *s.headings("Deg {scale}")], ["***End_of_Header***"]]
    segment += [["X_Value", *s.names, "Comment"]]
    rows = s.rows(lambda r: [s.number(s.time[r]), *s.cells(r, "NaN")])
    return [*tags, *segment, *rows[:3], [], *segment, *rows[3:]]


def hobo(s):
    header = ["#", "Date Time, GMT+01:00", *s.headings("K-Type, °{scale} (LGR S/N: 5, SEN S/N: {i}, LBL: {name})")]
    return [["Plot Title: pit"], header, *s.rows(lambda r: [r + 1, s.stamp(r), *s.cells(r)])]


def graphtec(s):
    channels = [[f"CH{i}", f" {name}", "TEMP"] for i, name in enumerate(s.names, 1)]
    head = [["Vendor", "GRAPHTEC Corporation"], ["AMP Settings"], ["CH", "Signal name", "Input"], *channels, ["Data"]]
    head += [["Number", "Date&Time", "ms", *s.headings("CH{i}")], ["NO.", "Time", "ms", *s.headings("deg{scale}")]]
    return [*head, *s.rows(lambda r: [r + 1, s.stamp(r), 200, *(f"+ {c}" for c in s.cells(r, "++++++"))])]


def aligned(s):
    s.names, s.separator = [name.replace(" ", "_") for name in s.names], " "
    return [["time[s]", *s.headings("{name}[°{scale}]")], *s.rows(lambda r: [s.time[r], *s.cells(r)])]


LAYOUTS = (
    plain, with_units_and_summaries, long, newest_first, aligned,
    picolog, benchlink, benchvue, toa5, labview, hobo, graphtec,
)  # fmt: skip


def save(s, rows, path):
    """Write the rows as text in a random encoding, or as a workbook."""
    if s.separator != " " and s.rng.random() < 0.2:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([str(cell) for cell in row])
        book.save(path)
        return
    quote = s.rng.random() < 0.3

    def cell(value):
        if s.separator == " ":
            return f"{value:>14}"
        return f'"{value}"' if quote or s.separator in str(value) else str(value)

    ending = s.rng.choice(["\n", "\r\n"])
    text = "".join(s.separator.join(map(cell, row)) + ending for row in rows)
    path.write_bytes(text.encode(s.rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1250"])))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_values(tmp_path, layout):
    for seed in range(25):
        sample, path = Sample(seed, layout.__name__), tmp_path / f"{seed}.log"
        save(sample, layout(sample), path)
        log = read_log(path, sample.names)
        np.testing.assert_allclose(log.time, sample.time, atol=1e-6, err_msg=f"seed {seed}")
        values = np.transpose([channel.values for channel in log.channels])
        np.testing.assert_allclose(values, sample.values, atol=1e-9, err_msg=f"seed {seed}")
        assert not [notice for notice in log.notices if notice.needs_action], seed
        assert [origin.quantity for origin in log.origins if origin.reading != "text"] == ["time", *sample.names]

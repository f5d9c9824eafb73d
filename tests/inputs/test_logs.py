"""Every way of writing one small log must give its values, or a message that names the cause."""

import datetime as dt

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mouldlife.core.errors import InputError
from mouldlife.inputs.logs import read_log
from mouldlife.inputs.tables import read_table

TIME, T1, T2 = [0, 1800, 3600], [20.0, 310.5, 1005.0], [25.0, 100.0, 200.0]
CLEAN = "time_s,T1,T2\n0,20,25\n1800,310.5,100\n3600,1005,200\n"


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "log.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def with_times(heading, *times):
    return f"{heading};T1;T2\n" + "".join(f"{t};{a};{b}\n" for t, a, b in zip(times, T1, T2, strict=True))


def assert_clean(log):
    assert [(c.probe, c.quantity) for c in log.channels] == [("T1", "temperature"), ("T2", "temperature")]
    np.testing.assert_allclose([log.time, *(c.values for c in log.channels)], [TIME, T1, T2], atol=1e-9)


def said(log):
    return " ".join(notice.message for notice in log.notices)


SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "# time [s]  T1 [°C]  T2\n0 20 25\n1800  310.5 100\n3600 1005 200",
    "decimal commas": "Czas [s];t1;t2\n0;20,0;25\n1800;310,5;100\n3600;1 005,0;200\n",
    "thousands": "time_s;T1;T2\n0;20;25\n1.800;310,5;100\n3.600;1.005;200\n".replace("\n0;", "\n0,0;"),
    "quoted thousands": 'time_s,T1,T2\n0,20,25\n"1,800",310.5,100\n"3,600","1,005",200',
    "quoted commas": 'time_s,T1,T2\n0,"20,0",25\n1800,"310,5",100\n3600,"1005,0",200\n',
    "title": "Logger,GL840\nTime,10:00:00\nChannel,T1,T2\nRange,1370,1370\n\n" + CLEAN + ",,\nEnd of data\n",
    "units row": "Time,T1,T2\nmin,K,°F\n0,293.15,77\n30,583.65,212\n60,1278.15,392\n",
    "units above": "h,K,°F\nTime,T1,T2\n0,293.15,77\n.5,583.65,212\n1,1278.15,392\n",
    "units in cells": "time,T1,T2\n0 h,20 °C,77°F\n0.5 h,310.5 °C,212°F\n1 h,1005 °C,392°F\n",
    "headings": CLEAN.replace("time_s,T1,T2", "Seconds,CH1 (T1),t2 temp (rim) [deg C]"),
    "repeated header": CLEAN.replace("3600", "time_s,T1,T2\n3600") + "Average,445,108\n",
    "cut short": CLEAN + "5400,10",
    "newest first": "time_s,T2,T1\n3600,200,1005\n1800,100,310.5\n0,25,20\n",
    "midnight": with_times("Time", "23:15:00", "23:45:00", "00:15:00"),
    "h:mm": with_times("Godzina", "23:30", "0:00", "0:30"),
    "m:ss": with_times("Time [mm:ss]", "00:00", "30:00", "60:00"),
    "am and pm": with_times("Time", "11:45 PM", "12:15 AM", "12:45 AM"),
    "day first": with_times("Time", "01/02/2024 23:30", "02/02/2024 00:00", "02/02/2024 00:30"),
    "month first": with_times("Time", "2/1/2024 23:30", "2/2/2024", "2/2/2024 00:30"),
    "month's end": with_times("Date;Time", "29.02.2024;23:30:00", "01.03.2024;00:00:00", "01.03.2024;00:30:00"),
    "month names": with_times("Stamp", "31 Dec 2023 23:30", "1 Jan 2024 00:00", "1 Jan 2024 00:30"),
    "summer time": with_times("t", "2024-03-31T01:30+01:00", "2024-03-31T03:00+02:00", "2024-03-31T01:30Z"),
    "unix": with_times("timestamp", 1700000000000, 1700001800000, 1700003600000),
    "serial dates": with_times("Date", 45000.5, 45000.5 + 1 / 48, 45000.5 + 1 / 24),
    "long": "time_s,probe,temperature_C,ux_mm\n"
    + "".join(f"{t},T1,{a},\n{t},T2,{b},\n{t},T9,1,\n" for t, a, b in zip(TIME, T1, T2, strict=True)),
}


@pytest.mark.parametrize("name", SAME)
def test_layouts_give_the_clean_values(write, name):
    assert_clean(read_log(write(SAME[name]), ["T1", "T2"]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1250"])
def test_encodings(write, encoding):
    text = "Pomiar wlewnicy, Łódź\r\nczas [s];Żebro [°C];ściana [µm]\r\n0;20,5;0\r\n60;30,5;1500\r\n"
    log = read_log(write(text, encoding), ["żebro", "sciana"])
    assert [(c.quantity, c.values[1]) for c in log.channels] == [("temperature", 30.5), ("displacement", 1.5)]


AMBIGUOUS = [
    (with_times("time", 0, 30, 60), "--time-unit", {"time_unit": "min"}),
    (with_times("time", "00:00", "30:00", "60:00"), "h:mm or m:ss", {"time_unit": "min"}),
    (with_times("x", *TIME), "--time-column", {"time_column": "x"}),
    ("time_s,T1,T2\n0,293.15,298.15\n1800,583.65,373.15\n3600,1278.15,473.15", "kelvin", {"temperature_unit": "K"}),
    ("Units: °F\ntime_s,T1,T2\n0,68,77\n1800,590.9,212\n3600,1841,392", "title says", {"temperature_unit": "F"}),
    (CLEAN.replace("T1", "T1 (K)"), "thermocouple's type", {"temperature_unit": "C"}),
    ("time_s;T1;T2\n0;20;25\n1.800;310,5;100.0\n3.600;1005;200", "1.800 or 1800", {"decimal": "comma"}),
]


@pytest.mark.parametrize(("text", "cause", "remedy"), AMBIGUOUS)
@pytest.mark.usefixtures("flags")
def test_an_ambiguous_file_names_the_option_that_settles_it(write, text, cause, remedy):
    with pytest.raises(InputError, match=cause):
        read_log(write(text), ["T1", "T2"])
    assert_clean(read_log(write(text), ["T1", "T2"], **remedy))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "found no table"),
        ("time_s,T1,T2\n", "found no table"),
        (CLEAN.replace(".", ","), "line 3 has more values"),
        (CLEAN.replace("T2", "t1 [°C]"), "both give"),
        (CLEAN.replace("T1", "T1 [mV]"), "cannot be converted"),
        (CLEAN.replace("T", "X"), "nothing is named after a probe"),
        (CLEAN + "5400,1,1\n60,20,20\n", "line 6: the time goes back"),
        (CLEAN.replace("310.5", '"310.5'), "line 3: a quote"),
        (CLEAN + '5400,1,"1', "line 5: a quote"),
        ("PK\x03\x04 broken", "workbook"),
    ],
)
def test_refusals(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_log(write(text), ["T1", "T2"])


def test_the_case_tells_a_warm_mould_from_another_scale(write):
    path = write("time_s,T1\n0,68\n1800,500\n")
    with pytest.raises(InputError, match="Fahrenheit"):
        read_log(path, ["T1"], start_temperature=20)
    assert read_log(write("time_s,T1\n0,295\n1800,500\n"), ["T1"], start_temperature=300).channels[0].values[0] == 295


@pytest.mark.parametrize("mark", ["OVLD", "9.9E+37", "-9.9E37", "", "+OVER", "-9999", "#N/A", "inf", "3276.7", "1_0"])
def test_open_circuit_marks_are_gaps_and_are_reported(write, mark):
    log = read_log(write(CLEAN.replace("310.5", mark)), ["T1", "T2"])
    np.testing.assert_array_equal(log.channels[0].values, [20, np.nan, 1005])
    assert f"dropped 1 of 3 readings, the first on line 3: {mark or 'empty'}" in said(log)


def test_what_is_left_out_is_said(write):
    log = read_log(write("Rig 4\ntime_s,T1,T11,T1.1\n0,20,1,1\n?,21,1,1\n60,22,1,1\n60,24,1,1\n"), ["T1", "T2"])
    assert log.ignored == ("T11", "T1.1")
    assert list(log.channels[0].values) == [20, 23]
    for part in ("above the header (line 1)", "no time (line 4)", "no readings for T2", "averaged 1"):
        assert part in said(log)


@pytest.mark.parametrize(
    ("pour", "first"), [("23:45", -900), ("00:10", -2400), ("23:00", 1800), ("2024-02-01 23:40", -600), ("5 min", -300)]
)
def test_pour_time(write, pour, first):
    assert read_log(write(SAME["day first"]), ["T1"], pour).time[0] == first


def test_gauges(write):
    log = read_log(write("time_s,P1,P1 [mm],P1 ux,P1_uz_um\n0,20,0,0,0\n60,30,2.2,-1,500\n"), ["P1"])
    assert {c.quantity: c.values[1] for c in log.channels} == {
        "temperature": 30,
        "displacement": 2.2,
        "ux": -1,
        "uz": 0.5,
    }


@pytest.mark.parametrize(
    "text",
    [
        "T1,T2\n590,450\n",
        "probe;peak [K]\nt1;863,15\nT2;723,15\n",
        "Sensor,Place,Max temp,Time [h]\nT1,top,590,2\nT2,middle,450,2.1\n",
        "probe,value,unit\nT1,590,C\nT2,842,F\n",
    ],
)
def test_peaks(write, text):
    log = read_log(write(text), ["T1", "T2"])
    assert log.peaks_only
    np.testing.assert_allclose([c.values for c in log.channels], [[590], [450]])


@pytest.mark.parametrize(
    "times",
    [
        [dt.datetime(2024, 3, 1, 23, 30) + dt.timedelta(seconds=t) for t in TIME],
        [dt.time(23, 30), dt.time(0, 0), dt.time(0, 30)],
        [dt.timedelta(hours=23.5, seconds=t) for t in TIME],
    ],
)
@pytest.mark.usefixtures("flags")
def test_workbooks(tmp_path, times):
    book, path = openpyxl.Workbook(), tmp_path / "log.xlsx"
    book.active.append(["Notes"])
    sheet = book.create_sheet("Pour 1")
    for row in [
        ["Rig"],
        [],
        ["Time", "T1", "T2"],
        [None, "°C", "°C"],
        *zip(times, [20, "310,5", 1005], T2, strict=True),
    ]:
        sheet.append(row)
    book.save(path)
    assert_clean(read_log(path, ["T1", "T2"]))
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="--sheet"):
        read_log(path, ["T1", "T2"])
    assert_clean(read_log(path, ["T1", "T2"], sheet="pour 1"))


def test_a_table_with_text_columns(write):
    table = read_table(write("Scrap book\nMould;Pours;Wall (cm);State\n#1;41;14,5;cracked\nB 2;;12;in service\n"))
    assert table.text(table.column("state")) == ["cracked", "in service"]
    (pours, wall), notices = table.series((table.column("pours"), ""), (table.column("wall"), "mm"))
    assert (list(pours), list(wall)) == ([41], [145])
    assert "value missing (line 4)" in notices[-1].message
    with pytest.raises(InputError, match="line 3: 'cracked'"):
        table.numbers(table.column("state"))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(st.floats(-5000, 5000), min_size=2, max_size=6),
    st.integers(0, 4),
    st.sampled_from(
        [(",", ".", ""), (";", ",", ""), ("\t", ",", "."), (";", ".", ","), ("\t", ".", ""), (";", ",", " ")]
    ),
)
@pytest.mark.usefixtures("flags")
def test_numbers_are_read_right_or_refused(tmp_path_factory, values, places, style):
    separator, point, group = style
    cells = [f"{value:,.{places}f}".translate({ord(","): group, ord("."): point}) for value in values]
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    path.write_text(f"n{separator}x\n" + "".join(f"{i}{separator}{cell}\n" for i, cell in enumerate(cells)))
    table = read_table(path)
    try:
        read = table.numbers(table.column("x"))
    except InputError as error:
        assert "--decimal" in str(error)
        table = read_table(path, decimal=point)
        read = table.numbers(table.column("x"))
    warned = any(notice.code == "decimal-assumed" for notice in table.notices)
    assert np.allclose(read, values, atol=0.51 * 10.0**-places) or (warned and places == 0)

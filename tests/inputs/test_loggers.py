"""Loggers' own layouts, and files that are easy to misread. Every number is invented."""

import datetime as dt

import numpy as np
import openpyxl
import pytest

from mouldlife.core.errors import InputError
from mouldlife.inputs.logs import read_log
from mouldlife.inputs.tables import read_table

pytestmark = pytest.mark.usefixtures("flags")


@pytest.fixture
def read(tmp_path):
    def read(text, probes="T1 T2", encoding="utf-8", **options):
        (path := tmp_path / "log.dat").write_bytes(text.encode(encoding))
        return read_log(path, probes.split(), **options)

    return read


def history(log, index=0):
    """The times and values that one channel has."""
    good = np.isfinite(log.channels[index].values)
    return log.time[good].tolist(), log.channels[index].values[good].round(6).tolist()


def origins(log):
    return {origin.quantity: f"{origin.column} {origin.heading}; {origin.reading}" for origin in log.origins}


def codes(log):
    return {notice.code for notice in log.notices}


def toa5(names, units, processing, *rows):
    lines = ['"TOA5","Pit","CR300","7","OS","CPU:pit.CR300","42","Fast"', f"TIMESTAMP,RECORD,{names}"]
    lines += [f"TS,RN,{units}", f",,{processing}", *(f'"2026-05-02 10:0{i}:00",{i},{r}' for i, r in enumerate(rows))]
    return "\r\n".join(lines) + "\r\n"


def test_a_row_of_units_counts_though_most_of_it_is_unknown(read):
    text = toa5("Flow,Door,T1_Avg", "l/min,open,Deg F", "Smp,Smp,Avg", "3,0,122", "3,1,392")
    for file in (text, text.split("\r\n", 1)[1]):  # also with no line that names the logger
        log = read(file)
        assert history(log) == ([0, 60], [50, 200])
        assert origins(log)["T1"] == "5 T1_Avg; in °F, the average of each interval"


def test_a_unit_that_is_not_understood_is_a_question_only_if_its_column_is_used(read):
    text = "time,T1,T2\ns,°C,stopnie F\n0,20,68\n60,30,212\n"
    assert history(read(text, "T1")) == ([0, 60], [20, 30])
    with pytest.raises(InputError, match=r"'T2' is in 'stopnie F'.*--column 'T2=#3 \[°C\]'"):
        read(text)
    assert history(read(text, columns={"T2": "#3 [°F]"}), 1) == ([0, 60], [20, 100])


def test_a_remark_in_brackets_that_may_be_a_unit_is_a_question(read):
    assert history(read("time [s],T1 (type K)\n0,20\n60,212\n")) == ([0, 60], [20, 212])
    with pytest.raises(InputError, match="is in 'Grados F'"):
        read("time [s],T1\n,Grados F\n0,68\n60,212\n")
    with pytest.raises(InputError, match="'stopnie F' may be one"):
        read("time [s],T1 (stopnie F)\n0,68\n60,212\n")


def test_two_units_for_one_column_are_a_question_only_if_it_is_used(read):
    text = "time,T1,T2 [K]\ns,°C,°F\n0,20,68\n60,30,212\n"
    assert history(read(text, "T1")) == ([0, 60], [20, 30])
    with pytest.raises(InputError, match="'°F' in the row of units, and K in its heading"):
        read(text)
    assert history(read(text, columns={"T2": "T2 [°F]"}), 1) == ([0, 60], [20, 100])


def test_a_column_with_no_unit_beside_one_in_fahrenheit_is_a_question(read):
    with pytest.raises(InputError, match="'T2' states no unit"):
        read("time,T1,T2\ns,°F,\n0,68,68\n60,212,212\n")


def test_toa5_takes_the_average_and_min_is_no_unit(read):
    rows = '19,"2026-05-02 09:59:10",0.4,22,7999,5', '23,"2026-05-02 10:00:20",0.5,64,NAN,6', '1,"",0.1,80,31,7'
    log = read(
        toa5("T1_Min,T1_TMn,T1_Std,T1_Avg,TC_Avg(2),X_Min", "Deg C," * 5, "Min,TMn,Std,Avg,Avg,Min", *rows), "T1 TC2"
    )
    assert history(log) == ([0, 60, 120], [22, 64, 80])
    assert history(log, 1) == ([120], [31])


def test_the_index_of_an_array_is_no_unit(read):
    log = read(toa5("TC_Avg(1),TC(2)", "Deg F,Deg F", "Avg,Smp", "68,77", "212,392"), "TC1 TC2")
    assert (history(log)[1], history(log, 1)[1]) == ([20, 100], [25, 200])


def test_appended_toa5_files_are_one_log(read):
    text = toa5("T1", "C", "Smp", 20, 30)
    assert history(read(text + text.replace("10:0", "10:1"))) == ([0, 60, 600, 660], [20, 30, 20, 30])


PICO = '"","T1 Last (C)","T1 Ave. (C)","T1 Min. (C)","T1 Max. (C)"\n{},33,25,20,34\n{},61,48,33,62\n'


@pytest.mark.parametrize(
    "times", [("00:00:00", "00:00:20"), ("2026-05-02T10:00:00+02:00", "2026-05-02T10:00:20+02:00"), (17e8, 17e8 + 20)]
)
def test_picolog_takes_the_average(read, times):
    assert history(read(PICO.format(*times))) == ([0, 20], [25, 48])


def test_a_history_of_maxima_is_read_with_a_warning_and_a_single_row_prefers_them(read):
    log = read("time [s],T1 max [°C]\n0,34\n20,62\n")
    assert (history(log), codes(log)) == (([0, 20], [34, 62]), {"log-extremes", "log-probe-absent"})
    assert read("T1 avg,T1 max\n300,590\n").channels[0].values == [590]
    assert history(read("time [s],T1_min,T1_avg,T1_max\n0,1,2,3\n9,4,5,6\n")) == ([0, 9], [2, 5])


HEADINGS = {
    "PicoLog": ('"","T1 Ave. (C)","T2 Ave. (F)"', "{clock},{c},{f}"),
    "BenchLink": (
        "Name:,Run\nScan,Time,101 <T1> (C),Alarm 101,102 <T2> (F),Alarm 102",
        "{n},5/2/2026 {clock}:250,{c},0,{f},0",
    ),
    "BenchLink list": (
        "Channel,Name,Function\n101,T1,Temp (Type K)\n102,T2,Temp (Type K)\n"
        "Scan,Time,101 (C),Alarm 101,102 (F),Alarm 102",
        "{n},5/2/2026 {clock}:250,{c},0,{f},0",
    ),
    "BenchVue": (
        "Address,USB0\nScan Sweep Time (Sec),Scan Number,101 (°C)- T1,102 (°F)- T2",
        "2026-05-02 {clock}.610,{n},{c},{f}",
    ),
    "HOBOconnect": ("#,Date-Time (CET),Ch: 1 - T1   (°C),Ch: 2 - T2 (°F)", "{n},05/02/2026 {clock},{c},{f}"),
    "HOBO": (
        '"Plot Title: pit"\n"#","Date Time, GMT-05:00","K-Type, °C (LGR S/N: 71, SEN S/N: 71, LBL: T1)",'
        '"Temp, ?F (LGR S/N: 71, SEN S/N: 72, LBL: T2)","Stopped (LGR S/N: 71)"',
        "{n},05/02/26 {clock} AM,{c},{f},",
    ),
}


@pytest.mark.parametrize("maker", HEADINGS)
def test_the_probe_is_found_inside_the_makers_heading(read, tmp_path, maker):
    header, row = HEADINGS[maker]
    rows = [row.format(n=n, clock=f"10:0{n}:00", c=c, f=f) for n, c, f in ((1, 22.5, 77), (2, 140, 212))]
    log = read("\r\n".join([header, *rows, ""]), encoding="utf-16")
    assert (history(log), history(log, 1)) == (([0, 60], [22.5, 140]), ([0, 60], [25, 100]))
    assert maker.startswith(read_table(tmp_path / "log.dat").maker) and "unit-assumed" not in codes(log)


def test_a_scan_counter_does_not_name_probes(read):
    rows = "".join(f"{scan},{scan * 5},{20 + scan},0\n" for scan in range(1, 121))
    assert history(read("Scan,Time (s),101 <rim> (C),Alarm 101\n" + rows, "101"))[1] == list(range(21, 141))
    with pytest.raises(InputError, match=r"nothing is named after a probe.*--column 101=HEADING"):
        read("Scan,Time (s),rim (C),Alarm\n" + rows, "101")


def test_channels_numbered_in_a_column_of_the_long_layout(read):
    assert history(read("time [s],id,temperature\n0,7,20\n0,8,21\n9,7,30\n9,8,31\n", "8")) == ([0, 9], [21, 31])


def test_benchlink_with_a_time_for_each_channel(read):
    text = "Scan,101(Time stamp),101(C),101(Alarm),102(Time stamp),102(C),102(Alarm)\n"
    text += "".join(f"{n},5/2/2026 10:0{n}:00:000,{n}0,0,5/2/2026 10:0{n}:00:400,{n}5,0\n" for n in (2, 3))
    log = read(text, "101 102")
    assert (history(log), history(log, 1)) == (([0, 60], [20, 30]), ([0.4, 60.4], [25, 35]))


@pytest.mark.parametrize("dates", [("26.05.02", "26.05.03"), ("26/12/31", "27/01/01"), ("24-02-28", "24-02-29")])
def test_dates_with_a_short_year_first(read, dates):
    text = "Date Time,T1 (°C)\n{0} 23:20:00,20\n{0} 23:50:00,300\n{1} 00:20:00,400\n".format(*dates)
    log = read(text)
    assert log.time.tolist() == [0, 1800, 3600]
    assert "(year first)" in origins(log)["time"]
    if dates[0] != "26/12/31":
        with pytest.raises(InputError, match="year first, so leave out --day-first"):
            read(text, day_first=True)


def test_dates_that_can_be_read_in_one_way_may_span_weeks(read):
    assert read("time,T1\n2026-01-01 00:00,20\n2026-02-01 00:00,30\n").time.tolist() == [0, 31 * 86400]


def test_day_numbers_headed_as_seconds(read):
    rows = "46100.25,1,20\n46100.26041667,2,300\n46100.27083333,3,400\n"
    assert read("Scan Sweep Time (Sec),Scan Number,101 (°C)\n" + rows, "101").time.tolist() == [0, 900, 1800]
    other = "Time (Sec),Number,101 (°C)\n" + rows
    with pytest.raises(InputError, match=r"day numbers. Give --time-unit d"):
        read(other, "101")
    assert read(other, "101", time_unit="d").time.tolist() == [0, 900, 1800]
    assert read(other, "101", time_unit="s").time[0] == 46100.25


def test_clock_times_with_no_leading_zeros(read):
    times = ("9:4:0", "9:4:35", "9:5:5", "9:10:0")
    text = "millis,datetime,T1\n" + "".join(f"{999 + 35000 * i},2026/5/2 {at},{20 + i}\n" for i, at in enumerate(times))
    assert history(read(text)) == ([0, 35, 65, 360], [20, 21, 22, 23])


def test_graphtec_has_its_names_above_and_its_milliseconds_apart(read):
    text = (
        "Vendor,GRAPHTEC Corporation\nModel,GL840\nAMP Settings\nCH,Signal name,Input,Range\n"
        'CH1, " rim",TEMP,TC_K\nCH2, " foot",TEMP,TC_K\nData\n'
        "Number,Date&Time,ms,CH1,CH2,AlarmOut\nNO.,Time,ms,degC,degF,A1234\n"
        "1,2026/05/02 10:00:00,500,-   4.5,+  77.0,LLLL\n2,2026/05/02 10:00:00,700,+  30.0,BURNOUT,LLLL\n"
        "3,2026/05/02 10:00:01,100,+ 130.5,+ 212.0,LLLL\n"
    )
    log = read(text, "CH1 foot")
    assert (history(log), history(log, 1)) == (([0, 0.2, 0.6], [-4.5, 30, 130.5]), ([0, 0.6], [25, 100]))


def test_a_workbook_whose_clock_passes_24_hours(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "T1 [°C]"])
    for minute in range(-2, 3):
        book.active.append([1 + minute / 1440, 100 + minute])
        book.active.cell(book.active.max_row, 1).number_format = "hh:mm:ss"
    book.save(tmp_path / "night.xlsx")
    assert openpyxl.load_workbook(tmp_path / "night.xlsx").active["A4"].value == dt.datetime(1900, 1, 1)
    assert read_log(tmp_path / "night.xlsx", ["T1"]).time.tolist() == [0, 60, 120, 180, 240]


@pytest.mark.parametrize(
    "text",
    [
        "time [s],T1,time [s],T2\n0,20,0,25\n400,200,30,90\n800,300,,\n",
        "t1 [s],T1,t2 [s],T2\n0,20,0,25\n400,200,30,90\n800,300,,\n",
        "T1,time 1 [s],T2,time 2 [min]\n20,0,25,0\n200,400,90,0.5\n300,800,,\n",
        "Clock,T1,Clock,T2\n23:59:50,20,23:59:50,25\n00:06:30,200,00:00:20,90\n00:13:10,300,,\n",
    ],
)
def test_each_probe_has_the_time_column_beside_it(read, text):
    log = read(text)
    assert (history(log), history(log, 1)) == (([0, 400, 800], [20, 200, 300]), ([0, 30], [25, 90]))
    assert list(origins(log)) == ["time of T1", "time of T2", "T1", "T2"]
    assert history(read(text, "T2")) == ([0, 30], [25, 90])


def test_two_times_that_disagree_are_a_question(read):
    assert read("time [min],clock,T1\n0,10:00:00,20\n5,10:05:00,90\n").time.tolist() == [0, 300]
    assert read("start time,clock,T1\n09:00:00,10:00:00,20\n09:00:00,10:05:00,90\n").time.tolist() == [0, 300]
    assert read("time [s],T1,run time [h],T2\n0,20,500,21\n1800,30,500.5,31\n").time.tolist() == [0, 1800]
    text = "time [s],clock,T1\n0,10:00:00,20\n5,10:05:00,90\n"
    with pytest.raises(
        InputError, match=r"both give time.*--column time=clock. The first spans 5 s, and the second 300"
    ):
        read(text)
    assert read(text, columns={"time": "clock"}).time.tolist() == [0, 300]


@pytest.mark.parametrize("align", [">", "<"])
def test_a_gap_in_aligned_columns_stays_in_its_column(read, align):
    rows = [("time[s]", "T1[°C]", "T2[°C]"), (0, 20, 25), (60, "", 710.5), (120, 300, ""), (180, 310, 800)]
    log = read("".join("".join(f"{cell:{align}10}" for cell in row).rstrip() + "\n" for row in rows))
    assert (history(log), history(log, 1)) == (([0, 120, 180], [20, 300, 310]), ([0, 60, 180], [25, 710.5, 800]))


def test_a_gap_between_single_spaces_cannot_be_placed(read):
    log = read("time[s] T1[°C] T2[°C]\n0 20 25\n60 710\n120 300 750\n180 310 800\n")
    assert history(log) == ([0, 120, 180], [20, 300, 310])
    assert "unknown column (line 3)" in log.notices[0].message


@pytest.mark.parametrize(
    ("ending", "values", "flagged"),
    [
        ("700.5\n90,72", [25.5, 400.5, 700.5], True),
        ("700.5\n90,720", [25.5, 400.5, 700.5], True),
        ("700.25\n90,720", [25.5, 400.5, 700.25, 720], True),
        ("700.5\n90,720.5", [25.5, 400.5, 700.5, 720.5], False),
        ("700.5\n90,72\n", [25.5, 400.5, 700.5, 72], False),
    ],
)
def test_a_last_line_that_may_be_cut_short(read, ending, values, flagged):
    log = read("time [s],T1 [°C]\n0,25.5\n30,400.5\n60," + ending)
    assert (history(log)[1], "last-line-cut" in codes(log)) == (values, flagged)


def test_nuls_in_a_log(read):
    log = read("time [s],T1,note\n0,20,start\0\n\0\0\0\0\0\060,1\0\0005,\n120,200,\n" + "\0" * 512)
    assert history(log) == ([0, 120], [20, 200])
    assert "log-gaps" in codes(log)


def lvm(x_columns, header, *segments):
    lines = [
        "LabVIEW Measurement\t",
        "Separator\tTab",
        "Decimal_Separator\t,",
        f"X_Columns\t{x_columns}",
        "***End_of_Header***",
    ]
    for tags, rows in segments:
        lines += ["", "Channels\t2", *tags.split(";"), "***End_of_Header***", header, *rows.split(";")]
    return "\r\n".join(lines).replace("|", "\t") + "\r\n"


UNITS = "Y_Unit_Label|Deg C|Deg F;X_Dimension|Time|Time"
LABVIEW = {
    "one time": lvm(
        "One", "X_Value|T1|T2|Comment", (UNITS, "0,000|20,000|77,000|poured;1,500|90,000|212,000;3,000|95,000|392,000")
    ),
    "no time": lvm("No", "X_Value|T1|T2|Comment", (f"{UNITS};X0|0|0;Delta_X|1,500|1,500", "|20|77;|90|212;|95|392")),
    "two times": lvm(
        "Multi", "X_Value|T1|X_Value|T2", ("Y_Unit_Label|Deg C||Deg F", "0|20|0|77;1,5|90|1,5|212;3|95|3|392")
    ),
    "segments that start again": lvm(
        "One",
        "X_Value|T1|T2|Comment",
        (f"{UNITS};Date|2026/05/02;Time|23:59:58,25", "0|20|77;1,5|90|212"),
        (f"{UNITS};Date|2026/05/03;Time|00:00:01,25", "0|95|392"),
    ),
}


@pytest.mark.parametrize("name", LABVIEW)
def test_labview(read, name):
    log = read(LABVIEW[name])
    assert (history(log), history(log, 1)) == (([0, 1.5, 3], [20, 90, 95]), ([0, 1.5, 3], [25, 100, 200]))
    assert {notice.code for notice in log.notices if notice.needs_action} == (
        {"time-from-interval"} if name == "no time" else set()
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lvm("One", "X_Value|T1|T2", (f"{UNITS};Delta_X|1|2", "0|20|77;1|90|212")), "'T2' has a Delta_X of 2"),
        (
            lvm("One", "X_Value|T1|T2", (UNITS, "0|20|77"), (UNITS.replace("F", "C"), "1|90|100")),
            "other channels or units",
        ),
        ("time [s],T1,T2\n0,20,25\ntime [s],T2,T1\n60,90,100\n", "line 3 has the columns in another order"),
        ("time,T1,T2\ns,C,C\n0,20,25\ntime,T1,T2\ns,F,F\n60,90,100\n", "line 5 has other units"),
    ],
)
def test_blocks_that_cannot_be_joined(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_two_columns_for_one_probe_are_a_question(read):
    text = "time [s],T1 (left),T1 (right),T2,T2\n0,20,21,22,23\n60,90,91,92,93\n"
    with pytest.raises(InputError, match=r"--column 'T1=T1 \(left\)' or --column 'T1=T1 \(right\)'"):
        read(text)
    with pytest.raises(InputError, match="--column 'T2=#4' or --column 'T2=#5'"):
        read(text, columns={"T1": "t1 (right)"})
    log = read(text, columns={"T1": "t1 (right)", "T2": "#5"})
    assert [channel.values[1] for channel in log.channels] == [91, 93]


def test_chosen_columns(read):
    text = "Rig 2\nx,T1,T2,LVDT\n0,20,25,0\n2,90,100,1500\n"
    log = read(text, columns={"time": "x [min]", "T1": "T2", "T2": "T1", "T1 ux": "LVDT [µm]"})
    assert log.time.tolist() == [0, 120]
    assert {(c.probe, c.quantity): c.values[1] for c in log.channels} == {
        ("T1", "temperature"): 100,
        ("T1", "ux"): 1.5,
        ("T2", "temperature"): 90,
    }
    assert history(read("0,68\n2,212\n", columns={"time": "#1 [h]", "T2": "#2 [F]"})) == ([0, 7200], [20, 100])
    long = "t [s],where,reading 1\n0,T1,20\n9,T1,90\n"
    assert history(read(long, columns={"probe": "where", "temperature": "reading 1"})) == ([0, 9], [20, 90])
    with pytest.raises(InputError, match="nothing called 'tme' is read here; did you mean 'time'"):
        read(text, columns={"tme": "x"})
    with pytest.raises(InputError, match=r"--column T1=T9: there is no such column. The header has #1 x, #2 T1"):
        read(text, columns={"T1": "T9"})


def test_channels_with_times_of_their_own_do_not_fill_the_memory(read):
    probes = [f"P{n}" for n in range(600)]
    times = np.arange(60 * 600) / 10
    log = read(
        "time [s],probe,T [°C],temp\n" + "".join(f"{t},P{i % 600},,{20 + t / 10}\n" for i, t in enumerate(times)),
        " ".join(probes),
    )
    assert len(log.time) == 60 and "log-resampled" in codes(log)
    np.testing.assert_allclose(log.channels[-1].values[1:], 20 + log.time[1:] / 10)

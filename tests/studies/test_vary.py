import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mouldlife.core.errors import InputError
from mouldlife.studies.vary import grid, hypercube, interval, levels, parse_vary

seeded = settings(derandomize=True, deadline=None)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("120,140, 160,", [120, 140, 160]),
        ("100:160:20", [100, 120, 140, 160]),
        ("100:150:20", [100, 120, 140]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("3:1:-1", [3, 2, 1]),
        ("5:5:1", [5]),
        ("1h:2 h:0.5 h", ["1 h", "1.5 h", "2 h"]),
        ('"100 mm":"120 mm":"20 mm"', ["100 mm", "120 mm"]),
        ("90 min,2 h", ["90 min", "2 h"]),
        ("ageing,published", ["ageing", "published"]),
        ("true,false", [True, False]),
        ("[0,0],[10, 0]", [[0, 0], [10, 0]]),
        ('"a,b",c', ["a,b", "c"]),
        ("{time=[0,60],value=[1,2]},200", [{"time": [0, 60], "value": [1, 2]}, 200]),
        ("C:/irons/a.toml", ["C:/irons/a.toml"]),
    ],
)
def test_values_as_typed(text, expected):
    assert levels("key", text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "1:2",
        "1:2:0",
        "2:1:1",
        "1:2:3:4",
        "1:x:1",
        "1 h:2 h:30 min",
        "0,5:1,5:1",
        "1:1e999:1",
        "0:1:1e-300",
        ",",
        "1::1",
    ],
)
@pytest.mark.usefixtures("flags")
def test_bad_ranges_name_the_option(text):
    with pytest.raises(InputError, match="--vary"):
        levels("key", text)


@pytest.mark.parametrize("options", [["mould.wall"], ["=1"], ["mould.wall="], ["a=1", "a=2"]])
def test_bad_options(options):
    with pytest.raises(InputError, match="--vary"):
        parse_vary(options)


def test_bounds_are_a_pair():
    assert interval("key", "1 h:2 h") == ("1 h", "2 h")
    assert interval("key", (1, 2)) == (1, 2)
    with pytest.raises(InputError, match="LOW:HIGH"):
        interval("key", "1,2")


def test_grid_takes_arrays_and_keeps_order():
    assert grid({"a": np.array([1, 2]), "b": "x,y"}) == [{"a": a, "b": b} for a in (1, 2) for b in "xy"]


def test_a_huge_grid_is_refused_before_it_is_built():
    with pytest.raises(InputError, match="1,000,000,000,000 variants"):
        grid(dict.fromkeys("abcd", "1:1000:1"))


@seeded
@given(st.integers(-1000, 1000), st.integers(1, 999), st.integers(0, 50))
def test_a_decimal_range_reaches_its_stop(start, step, count):
    stop = start + count * step
    assert levels("key", f"{start / 100}:{stop / 100}:{step / 100}") == [n / 100 for n in range(start, stop + 1, step)]


@seeded
@given(st.integers(1, 60), st.integers(0, 99), st.floats(0.01, 500))
def test_a_hypercube_has_one_value_in_each_slice(samples, seed, width):
    bounds = {"a": (100.0, 100 + width), "b": (-1.0, 1.0)}
    points = hypercube(bounds, samples, seed)
    assert points == hypercube(bounds, samples, seed)
    for key, (low, high) in bounds.items():
        assert sorted(int((point[key] - low) / (high - low) * samples) for point in points) == list(range(samples))

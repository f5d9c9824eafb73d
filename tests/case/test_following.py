"""Probes that follow a face."""

import numpy as np
import pytest
from folder_samples import CASE, case

import mouldlife


@pytest.mark.parametrize("wall", np.random.default_rng(0).uniform(25, 120, 4).round(1).tolist())
def test_a_probe_on_a_face_stays_on_it_and_others_stay_where_they_are(wall):
    places = {"outer": [0, -180, 100], "rim": [130, 0, 200], "bore": [120, 0, 50], "inside": [135, 0, 100]}
    probed = case({"probe": [{"name": name, "at": at, "follow": True} for name, at in places.items()]})
    moved = probed.with_values({"mould.wall": wall, "mould.height": 260})
    expected = [[0, -120 - wall, 100], [130, 0, 260], [120, 0, 50], [135, 0, 100]]
    assert np.array([probe.at for probe in moved.probe]) == pytest.approx(np.array(expected), abs=0.05)


def test_it_follows_only_if_asked_and_a_given_place_wins():
    assert case({"mould.wall": 80}).probe[0].at == (180, 0, 100)
    values = {"mould.wall": 80, "probe.outer.follow": True}
    assert mouldlife.load_case(CASE, values).probe[0].at == (200, 0, 100)
    assert case(values | {"probe.outer.at": [150, 0, 100]}).probe[0].at == (150, 0, 100)
    assert case({"probe.outer.follow": True, "prices.casting": 1}).fingerprint() == case().fingerprint()
    with pytest.raises(mouldlife.InputError, match=r"mould\.wall"):
        case(values | {"mould.wall": -5})

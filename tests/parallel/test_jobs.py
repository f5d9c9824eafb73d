import study_samples

from mouldlife.parallel import call


def test_a_busy_rank_holds_up_no_other_and_an_idle_one_sleeps(tmp_path):
    values, cpu = call(2, study_samples.one_rank_busy, tmp_path, timeout=60)
    assert [job for job, _ in values] == list(range(6))
    assert sorted(rank for _, rank in values) == [0, 1, 1, 1, 1, 1]
    assert cpu < 0.4  # of the second or more that rank 1 waited
    assert not list((tmp_path / "queue").iterdir())


def test_groups_use_every_rank(tmp_path):
    assert call(4, study_samples.groupings, tmp_path, timeout=120) == [[1] * 4, [2, 2], [4], [2] * 3, [4, 4]]


def test_a_fatal_error_or_a_signal_on_one_rank_stops_all(tmp_path):
    (errors, begun), (stops, begun_before_stop) = call(2, study_samples.trouble, tmp_path, timeout=60)
    assert errors == ["MouldlifeError('the disk is full')"] * 2
    assert [stop.split("(")[0] for stop in stops] == ["Interrupted"] * 2
    assert max(begun, begun_before_stop) < 100

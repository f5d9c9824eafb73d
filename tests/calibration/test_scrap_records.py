"""Reading a plant's scrap book."""

import pytest

from mouldlife.calibration.causes import cause_of
from mouldlife.calibration.scrap_records import read_records
from mouldlife.core.errors import InputError


def read(folder, text, *usual):
    (path := folder / "scrap.csv").write_text(text, encoding="utf-8")
    records, notices, _ = read_records(path, {}, *usual)
    return [record.cause for record in records], {notice.code: notice.message for notice in notices}


@pytest.mark.parametrize(
    "text",
    [
        "mould,pours,status\nA,40,failed\nB,31,in service\n",
        "Scrap list\n\nMould;Pours;Status\nA;40,0;Scrapped\nB;31;In-Service\nC;;failed\n",
        "pours\tfailed\n40\tyes\n31\tno\n0\tno\n",
        "Life [pours],in_service\n40,0\n31,1\n",
        "mould,pours,remark\nA,40,cracked\nB,31,running\n",
    ],
)
def test_records_are_read_as_plants_write_them(tmp_path, text):
    (path := tmp_path / "scrap.csv").write_text(text)
    assert [(record.pours, record.failed) for record in read_records(path, {})[0]] == [(40, True), (31, False)]


@pytest.mark.parametrize(
    ("cause", "texts"),
    [
        ("crack", "Crack|CRACKED|corner crack|split|broken|crack at the lug|cracked, then eroded|pęknięcie|Längsriss"),
        (
            "crazing",
            "crazed|Fire-cracks|firecracking|heat checks|craze cracking|crack network|siatka spękań|Brandrisse",
        ),
        ("erosion", "Eroded|wash-out|worn|burnt bottom|stream cutting|erosion, no cracks|erozja|Auswaschung"),
        ("handling", "dropped|Crane damage|cracked when dropped|broken lug|mechanical damage|uszkodzenie mechaniczne"),
        ("other", "other|stuck ingot|distorted|unknown|inne"),
        (None, "|scrapped|not cracked|P17|foundry B|netto"),
    ],
)
def test_causes_in_the_words_that_plants_write(cause, texts):
    assert {text: cause_of(text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), cause)


@pytest.mark.parametrize(
    "text",
    [
        "pours,cause\n40,crack\n50,erosion\n31,in service\n",
        "pours;Reason\n40;Cracked rim\n50;washed out\n31;\n",
        "pours,status,mode\n40,scrapped,crack\n50,scrapped,erosion\n31,in service,\n",
        "pours,status,Failure mode\n40,cracked,\n50,withdrawn,eroded\n31,withdrawn,-\n",
        "pours,status\n40,cracked\n50,eroded\n31,still in use\n",
        "pours,failed,defect\n40,yes,crack\n50,yes,worn\n31,no,\n",
        "pours,remarks\n40,crack\n50,worn\n31,running\n",
        "zalania;przyczyna\n40;pęknięcie\n50;erozja\n31;w eksploatacji\n",
    ],
)
def test_an_eroded_mould_is_no_crack_however_the_book_is_laid_out(tmp_path, text):
    assert read(tmp_path, text)[0] == ["crack", "erosion", None]


def test_each_assumption_is_said(tmp_path):
    causes, said = read(
        tmp_path, "pours,status,cause\n40,failed,crack\n41,failed,\n42,failed,gremlins\n9,running,crazed\n"
    )
    assert causes == ["crack", "other", "other", None]
    assert "lines: 3" in said["cause-missing"] and "'gremlins'" in said["cause-unknown"]
    assert "lines: 5" in said["cause-in-service"]
    assert "lines: 3" in read(tmp_path, "pours,cause\n40,crack\n31,\n")[1]["service-assumed"]
    assert "'defect'" in read(tmp_path, "pours,defect\n40,crack\n31,worn\n")[1]["cause-column"]
    for text in ("pours,mode\n40,top poured\n", "pours,reason\n40,scrapped\n"):
        causes, said = read(tmp_path, text)
        assert causes == ["crack"] and "cause-assumed" in said
    causes, said = read(tmp_path, "pours\n40\n50\n", "crazing")
    assert causes == ["crazing"] * 2 and set(said) == {"status-assumed", "cause-assumed"}


@pytest.mark.parametrize(
    "ending",
    [
        "Grand Total,153",
        "Mean,51\nStd dev,9.5\nMin,41\nMax,60\nCount,3",
        "Average life:,51\nS.D.,9.5\nMean + 2 SD,70\nCoefficient of variation,19\nRange,19",
        "Sum of pours,153\nBay 2 total,153\n2026 Total,153",
        "Razem,153\nŚrednia,51\nMittelwert,51",
        ",153",
        ",51",
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_totals_and_statistics_are_no_moulds(tmp_path, ending, order):
    lines = f"mould,pours\n1,41\nMax 2,60\nmin wall,52\n{ending}".split("\n")
    (path := tmp_path / "scrap.csv").write_text("".join(",".join(line.split(",")[::order]) + "\n" for line in lines))
    records, notices, origins = read_records(path, {})
    assert [record.pours for record in records] == [41, 60, 52]
    assert "of totals or statistics" in notices[0].message
    assert [origin.heading for origin in origins] == ["pours"]


def test_two_counts_are_a_question(tmp_path):
    (path := tmp_path / "scrap.csv").write_text("mould,life,heats,cause\n1,12,41,total failure by crack\n")
    with pytest.raises(InputError, match="both give pours"):
        read_records(path, {})
    assert read_records(path, {"columns": {"pours": "heats"}})[0][0].pours == 41


def test_other_lives_and_remarks_change_nothing(tmp_path):
    text = "mould,pours,life [days],status,state,note\nA,38,20,failed,TX,max\n2,40,22,in service,OH,average\n"
    assert read(tmp_path, text)[0] == ["crack", None]
    with pytest.raises(InputError, match="no column 'pours'"):
        read(tmp_path, "mould,life [months]\n1,4\n")


def test_checked_alone_means_inspected():
    assert (cause_of("checked"), cause_of("heat checked")) == (None, "crazing")

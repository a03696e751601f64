"""Renault's folders."""

import csv
import json
import warnings

import pytest
from damage import mutated
from hypothesis import given
from hypothesis import strategies as st

import carseq
import cp
import hybrid
from carseq import InputError, InputWarning
from carseq.sequences import given_sequence

DAY = {
    "vehicles": "Date;SeqRank;Ident;Paint Color;HPRC1;LPRC1\n"
    "2003 38 3;8;0090;1;1;0\n2003 38 3;9;0091;2;1;1\n"
    + "".join(f"2003 38 4;{k};010{k};{1 + k // 4};{k % 2};{int(k < 3)}\n" for k in range(1, 8)),
    "ratios": "Ratio;Prio;Ident;\n1/2;1;HPRC1;\n1/4;0;LPRC1;\n",
    "paint_batch_limit": "limitation;\n4;",
    "optimization_objectives": "rank;objective name;\n"
    "1;high_priority_level;\n2;paint_color_batches;\n3;low_priority_level;\n",
}


def write_day(folder, change=str, encoding="utf-8"):
    folder.mkdir(exist_ok=True)
    for name, content in DAY.items():
        (folder / f"{name}.txt").write_text(change(content), encoding)
    return folder


def test_a_day_is_scored_with_yesterday(tmp_path):
    day = carseq.read(write_day(tmp_path))
    assert carseq.costs(day, given_sequence(day)) == {
        "high_priority": 1,
        "colour_changes": 2,
        "low_priority": 6,
    }


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(";", ","),
        lambda text: "Plant 7\n\n" + text.replace(";", " \t").upper(),
        lambda text: text.replace("2003 38 3", "31/08/2003").replace("2003 38 4", "01/09/2003"),
        lambda text: text.replace("2003 38 3", "Sep 17, 2003").replace("2003 38 4", "2003-09-18"),
        lambda text: text.replace(";1\n", ";1.0\n").replace("\n", "\r\n;;\r\n"),
    ],
)
def test_a_folder_as_people_save_it(tmp_path, change):
    clean = carseq.read(write_day(tmp_path))
    assert carseq.read(write_day(tmp_path, change, "utf-16")) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0102", "0101", r"vehicles.txt, line 5: id '0101' is repeated"),
        ("1/4;0;LPRC1;\n", "", "'LPRC1' has no ratio"),
        ("1/4", "4/1", "ratios.txt, line 3: .*swapped"),
        ("1/4", "04-Jan", "ratios.txt, line 3: .*Excel"),
        ("0107;2;1;0\n", "0107;2", "vehicles.txt, line 10: .*cut off"),
        ("2003 38 4;7", "2003 38 5;7", "third date"),
    ],
)
def test_a_broken_folder(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        carseq.read(write_day(tmp_path, lambda text: text.replace(old, new)))


@given(st.sampled_from(sorted(DAY)), st.data())
def test_any_bytes_give_a_day_or_our_own_error(tmp_path_factory, name, data):
    folder = write_day(tmp_path_factory.getbasetemp() / "mutant_day")
    (folder / f"{name}.txt").write_bytes(mutated(data, DAY[name].encode()))
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            assert carseq.read(folder).cars > 0
    except InputError as error:
        assert "mutant_day" in str(error)


def test_the_official_checkers_scores(public, beside_public):
    with beside_public("reference/renault_checker.csv").open() as file:
        for row in csv.DictReader(file):
            day = carseq.read(public / "roadef2005" / "A" / row["instance"])
            assert carseq.cost(day, given_sequence(day)) == int(row["official_score"])


def test_every_shared_day_gets_a_valid_sequence(public):
    days = [carseq.read(folder) for folder in public.glob("roadef2005/*/*")]
    assert len(days) == 61
    assert all(cp.check(day, hybrid.solve(day, 0.1)).valid for day in days)


def test_the_challenges_solution_format_goes_both_ways(cli, tmp_path):
    write_day(tmp_path / "day")
    result = json.loads(cli("hybrid", "day", "--out", "best.txt", "--json").stdout)
    lines = (tmp_path / "best.txt").read_text().splitlines()
    assert lines == [f"{rank};{id_}" for rank, id_ in enumerate(result["vehicles"], 1)]
    assert (result["status"], result["given_costs"]["low_priority"]) == ("optimal", 6)
    assert json.loads(cli("check", "day", "best.txt", "--json").stdout)["cost"] == result["cost"]
    (tmp_path / "mine.txt").write_text(
        "".join(f"{k};010{car}\n" for k, car in enumerate("6413257", 1))
    )
    frozen = json.loads(cli("hybrid", "day", "--start", "mine.txt", "--freeze", 2, "--json").stdout)
    assert frozen["vehicles"][:2] == ["0106", "0104"]
    assert (
        "batch limit is 2" in cli("check", "day", "mine.txt", "--batch-limit", 2, status=1).stdout
    )

"""Renault's folders, and planners' order books."""

import csv
import datetime
import json
import warnings

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_formats import mutated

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
BOOK = """Order No;Note;Colour;Sun Roof
001;=1+1;red;x
002;[bold]<b>;Red;X
003;;blue;
004;a;blue;no
"""
ROOF = {"ratios": {"sunroof": "1/2"}}


def write_day(folder, change=str, encoding="utf-8"):
    folder.mkdir(exist_ok=True)
    for name, content in DAY.items():
        (folder / f"{name}.txt").write_text(change(content), encoding)
    return folder


@pytest.fixture
def book(tmp_path):
    def read(content, **settings):
        (tmp_path / "book.csv").write_text(content)
        return carseq.read(tmp_path / "book.csv", **settings)

    return read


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


def test_a_book_of_vehicles(book):
    instance = book("Orders for Monday\n\n" + BOOK, **ROOF)
    assert [(k.vehicles, k.colour, k.options) for k in instance.classes] == [
        (("001", "002"), "red", (True,)),
        (("003", "004"), "blue", (False,)),
    ]
    assert (instance.rule, instance.objectives) == ("renault", ("high_priority", "colour_changes"))


def test_a_book_is_told_from_csplib_text_by_its_options(book):
    assert book("nr,sunroof,b\n1,1,0\n2,0,0\n", **ROOF).cars == 2


def test_a_book_of_models(book):
    instance = book("model,qty,sunroof\n007,3,TRUE\nB,2.0,false\n", **ROOF)
    assert [(kind.label, kind.demand) for kind in instance.classes] == [("007", 3), ("B", 2)]
    assert instance.rule == "windows"


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (BOOK, {}, "line 1: option 'Sun Roof' has no ratio"),
        (BOOK, {"ratios": {"sunrof": "1/2"}}, "did you mean Sun Roof"),
        (BOOK.replace("003", "001"), ROOF, "line 4: id '001' is repeated: line 2"),
        (BOOK.replace("no\n", "maybe\n"), ROOF, "line 5: .*not 'maybe'"),
        (BOOK.replace(";a;", ';"a;'), ROOF, "line 5: .*(cut off|quote)"),
        (BOOK.replace("blue;\n", ";\n"), ROOF, "line 4: this vehicle has no colour"),
        (BOOK, {"ratios": {"sunroof": "3/1"}}, "swapped"),
    ],
)
def test_a_broken_book(book, content, settings, message):
    with pytest.raises(InputError, match=message):
        book(content, **settings)


def workbook(path, ratio):
    book = openpyxl.Workbook()
    for row in (
        ["id", "due", "note", "roof"],
        [7, datetime.date(2027, 1, 4), "=A1", 1],
        [8, None, "b", True],
        [9, None, "c", 0],
    ):
        book.active.append(row)
    for cell in book.active["A"][1:]:
        cell.number_format = "0000"
    book.active["C2"].data_type = "s"
    ratios = book.create_sheet("stations")
    ratios.append(["Option", "Ratio"])
    ratios.append(["Roof", ratio])
    book.save(path)


def test_a_ratio_that_became_a_date(tmp_path):
    workbook(tmp_path / "book.xlsx", datetime.datetime(2026, 1, 3))
    with pytest.raises(
        InputError, match=r"sheet 'stations', line 2: .*Excel turns 1/3 into a date"
    ):
        carseq.read(tmp_path / "book.xlsx")


def test_a_plan_returns_the_planners_own_cells(cli, tmp_path):
    workbook(tmp_path / "book.xlsx", "1/2")
    result = json.loads(
        cli("hybrid", "book.xlsx", "-o", "plan.xlsx", "-o", "plan.csv", "--json").stdout
    )
    assert result["vehicles"] == ["0007", "0009", "0008"]
    header, first, *_ = openpyxl.load_workbook(tmp_path / "plan.xlsx").active.iter_rows()
    assert [cell.value for cell in header] == [
        "position",
        "id",
        "due",
        "note",
        "roof",
        "conflicts",
        "overloaded",
    ]
    assert (first[1].number_format, first[2].value.year, first[3].value, first[3].data_type) == (
        "0000",
        2027,
        "=A1",
        "s",
    )
    assert (tmp_path / "plan.csv").read_text().splitlines()[1] == "1,0007,2027-01-04,'=A1,1,0,"
    for plan in ("plan.xlsx", "plan.csv"):
        assert "cost 0" in cli("check", "book.xlsx", plan).stdout


def test_a_plans_conflicts_add_up_to_the_cost(cli, tmp_path):
    (tmp_path / "book.csv").write_text(BOOK)
    result = json.loads(
        cli("prove", "book.csv", "--ratio", "sun roof=1/4", "-o", "plan.csv", "--json").stdout
    )
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines(), delimiter=";"))
    assert [row["Order No"] for row in rows] == result["vehicles"]
    assert sum(int(row["conflicts"]) for row in rows) == result["costs"]["high_priority"] > 0

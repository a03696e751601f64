"""Planners' order books, and the plans that go back to them."""

import csv
import datetime
import json

import openpyxl
import pytest

import carseq
from carseq import InputError

BOOK = """Order No;Note;Colour;Sun Roof
001;=1+1;red;x
002;[bold]<b>;Red;X
003;;blue;
004;a;blue;no
"""
ROOF = {"ratios": {"sunroof": "1/2"}}


@pytest.fixture
def book(tmp_path):
    def read(content, **settings):
        (tmp_path / "book.csv").write_text(content)
        return carseq.read(tmp_path / "book.csv", **settings)

    return read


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

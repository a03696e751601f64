"""What a planner is told about a book, and the plans that go out and come back."""

import json
import re
import shutil

import openpyxl
import pytest
from planner import CASES, RATIOS

from carseq import InputWarning
from carseq.formats.detect import read_contents
from carseq.formats.plans.claims import read_claim
from carseq.formats.settings import Settings

FLAGS = ("--ratios", CASES / "ratios.csv")


def planned(book, plan, **settings):
    contents = read_contents(book, **RATIOS, **settings)
    return read_claim(plan, contents.book.instance, Settings(**settings), contents.book).sequence


@pytest.mark.filterwarnings("error")
def test_a_plan_follows_its_own_positions(tmp_path):
    right = planned(CASES / "clean.csv", CASES / "clean-plan.csv")
    assert planned(CASES / "clean.csv", CASES / "plan-seq.csv") == right
    own = CASES / "own-position"
    assert planned(own / "orders.csv", own / "plan.csv")[:3] == ["A01", "A04", "A05"]
    plan = tmp_path / "plan.csv"
    plan.write_text(
        (CASES / "plan-seq.csv").read_text().replace("Seq,id", "Lp,Zlecenie") + "Page 1\n"
    )
    with pytest.warns(InputWarning, match="--position-column 'Lp'"):
        assert planned(CASES / "clean.csv", plan) != right
    assert planned(CASES / "clean.csv", plan, position_column="Lp") == right


def test_a_column_that_came_from_the_book_does_not_order_a_plan(tmp_path):
    header, *rows = ["Seq,id,sunroof,tow bar\n", "1,A,x,\n", "2,B,,x\n", "3,C,,\n"]
    (tmp_path / "book.csv").write_text("".join([header, *rows]))
    (tmp_path / "plan.csv").write_text("".join([header, *rows[::-1]]))
    with pytest.warns(InputWarning, match="'Seq' is the same as in the book"):
        assert planned(tmp_path / "book.csv", tmp_path / "plan.csv") == ["C", "B", "A"]


def test_a_missing_car_is_named(cli):
    done = cli("check", CASES / "clean.csv", CASES / "plan-lacks-car.csv", *FLAGS, status=1)
    assert "it lacks 'A05'" in done.stdout


def test_every_command_says_how_it_read_the_book(cli):
    book = CASES / "totals-row.csv"
    for command in (("hybrid", book, "--json"), ("convert", book, "day.json")):
        said = cli(*command, *FLAGS).stderr
        assert "totals-row.csv: 3 rows under the header in row 1" in said
        assert "id: model; quantity: quantity; options: sunroof, tow bar" in said
        assert "skipped row 5 (a total)" in said
    assert (
        "Sheets not used: 'ratios old' (hidden)"
        in cli("info", CASES / "hidden-ratio-sheet.xlsx").stdout
    )
    reading = json.loads(
        cli("info", CASES / "filtered-rows.xlsx", *FLAGS, "--hidden-rows", "skip", "--json").stdout
    )["reading"]
    orders = next(table for table in reading["tables"] if table["holds"] == "orders")
    assert (orders["sheet"], orders["header_rows"], orders["rows"]) == ("orders", [1], 8)
    assert orders["columns"][-1] == {"name": "status", "role": None}
    assert [row["why"] for row in orders["skipped_rows"]] == ["hidden", "hidden"]


def test_a_plan_to_hand_out_comes_back_in(cli, tmp_path):
    shutil.copy(CASES / "model-in-two-colours.csv", tmp_path / "book.csv")
    flags = ("--ratio", "sunroof=1/4", "--ratio", "tow bar=1/2", "--batch-limit", 2)
    answer = cli(
        "hybrid", "book.csv", *flags, "--time", 3, "-o", "plan.xlsx", "-o", "r.json"
    ).stdout
    result = json.loads((tmp_path / "r.json").read_text())
    conflicts, changes = result["costs"].values()
    assert f" colour change{'s' * (changes != 1)}, " in answer.splitlines()[0]
    assert "as given" in answer and "Saved as plan.xlsx and r.json" in answer
    plan, summary = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert (plan.freeze_panes, plan.auto_filter.ref) == ("A2", "A1:H9")
    assert plan.column_dimensions["B"].width > len("Kestrel")
    marked = [bool(row[0].fill.fill_type) for row in plan.iter_rows(min_row=2)]
    assert marked == [bool(cell.value) for cell in plan["G"][1:]] and any(marked)
    facts = {row[0]: row[1:] for row in summary.values if row}
    assert facts["high-priority conflicts"][1] == conflicts
    assert (facts["sunroof"][0], facts["batch limit"][0]) == ("1 in 4", 2)
    checked = json.loads(cli("check", "book.csv", "plan.xlsx", *flags, "--json").stdout)
    assert checked["costs"] == result["costs"]
    assert (
        "8 cars from the day before"
        in cli("info", "book.csv", *flags, "--previous", "plan.xlsx").stdout
    )


def test_a_long_sequence_shows_its_start(cli):
    last = cli("hybrid", "demo", "--time", 0).stdout.splitlines()
    assert any("too short to search" in line for line in last)
    assert len(last[-2]) < 100 and "more" in last[-2] and "--out" in last[-1]


def test_broken_rules_are_explained_and_named_everywhere(cli, tmp_path):
    (tmp_path / "day.csv").write_text("model,colour,quantity,roof\nK,red,3,x\nH,blue,1,\n")
    (tmp_path / "day.rules.csv").write_text("name,when,rule\nroof gap,roof,at least 1 apart\n")
    why = (
        "'roof gap' cannot be met: there is room for at most 2 cars with 'roof', and the day has 3"
    )
    assert why in cli("info", "day.csv").stdout
    done = cli("hybrid", "day.csv", *(f"--out=plan.{kind}" for kind in ("csv", "json", "html")))
    assert done.stderr.index(why) < done.stderr.index("(start)")
    assert "1 must-rule violation, 2 colour changes, optimal" in done.stdout
    for text in (done.stdout, cli("check", "day.csv", "plan.csv").stdout):
        assert re.search(r"\d-\d +roof gap .* too many", text)
    assert (tmp_path / "plan.csv").read_text().count(",1,roof gap") == 1
    assert "Broken rules" in (tmp_path / "plan.html").read_text()
    assert json.loads((tmp_path / "plan.json").read_text())["format"] == 2
    assert "is optimal" in cli("check", "day.csv", "plan.json").stdout
    assert "4 cars" in cli("info", "plan.csv", "--rules", "day.rules.csv").stdout


def test_a_plan_for_a_book_that_has_changed(cli, tmp_path):
    header = "model,colour,quantity,roof\n"
    (tmp_path / "day.csv").write_text(header + "K,red,2,x\nK,blue,1,x\nH,blue,3,\n")
    cli("hybrid", "day.csv", "--ratio", "roof=1/2", "--out", "plan.csv")
    (tmp_path / "day.csv").write_text(header + "K,red,2,x\nH,blue,3,\nF,red,2,\n")
    flags = "--ratio", "roof=1/2", "--start", "plan.csv", "--max-shift", 0
    answer = cli("hybrid", "day.csv", *flags, "--out", "new.csv").stdout
    assert "2 cars added since the start: 2 of F" in answer and "1 car dropped" in answer
    old, new = (
        [line.split(",")[1:3] for line in (tmp_path / name).read_text().splitlines()]
        for name in ("plan.csv", "new.csv")
    )
    assert new == [car for car in old if car != ["K", "blue"]] + [["F", "red"]] * 2

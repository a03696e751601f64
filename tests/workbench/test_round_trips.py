"""What we write opens again, and says the same."""

import csv
import json
from datetime import date, datetime

import openpyxl
import pytest
from harness import examples
from hypothesis import given
from hypothesis import strategies as st
from planner import SAMPLES

import carseq
import cp
import hybrid
from carseq.formats import native
from carseq.formats.detect import read_contents
from carseq.formats.plans.claims import read_claim
from carseq.machine.limits import LIMITS
from hybrid.levers.answer import what_if_from_json
from workbench import outputs

SAVED = SAMPLES / "saved"
ODD = (
    *("007", "1E5", "1.10", "=A1", "+49", "@home", "-5", "'quoted", 'say "hi"', "a,b", "a;b"),
    *("A_x0031_", "two words", "TRUE", "NA", "2027-01-11", "1/3", "Ünïcode", "車-1", "#1", "<b>"),
)
CELLS = st.sampled_from([*ODD, "", "two\nlines", "car\rriage", "tab\there"])
LIMITS_OF_TIME = st.sampled_from(["", "", "2027-01-12", "11.01.2027 09:30", "2027-W02"])
SHIFTS = """day,shift,start,end,cars
2027-01-11,early,06:00,10:00,1
2027-01-11,early,10:30,14:00,1
2027-01-12,night,2027-01-11 22:00,06:00,{}
"""


@st.composite
def books(draw):
    ids = draw(st.lists(st.sampled_from(ODD), min_size=4, max_size=5, unique=True))
    colours, marks = st.sampled_from(["red", "blue"]), st.sampled_from(["x", ""])
    rows = [[car, draw(colours), draw(marks), draw(LIMITS_OF_TIME), draw(CELLS)] for car in ids]
    rows[0][2] = "x"
    return [["id", "colour", "roof", "latest", "remark"], *rows]


def opened(folder, rows, places):
    with (folder / "orders.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    (folder / "orders.shifts.csv").write_text(SHIFTS.format(places))
    contents = read_contents(folder / "orders.csv", ratios={"roof": "1/2"})
    return contents.pick(None), contents.book


def through_text(answer):
    return json.loads(native.dumps(answer.to_json()))


@examples(12)
@given(books(), st.integers(2, 3))
def test_each_answer_in_each_format(tmp_path_factory, rows, places):
    folder = tmp_path_factory.mktemp("answers")
    week, book = opened(folder, rows, places)
    assert sorted(car for kind in week.classes for car in kind.vehicles) == sorted(
        row[0] for row in rows[1:]
    )
    plan = hybrid.solve(week, 2, workers=1)
    mended = hybrid.replan(week, plan.vehicles[::-1], 0.2, workers=1)
    for result in (plan, mended):
        for suffix in (".json", ".txt", ".csv", ".tsv", ".xlsx"):
            path = outputs.save(result, folder / f"plan{suffix}", book)
            claim = read_claim(path, week, book=book)
            assert carseq.costs(week, claim.sequence) == result.costs
            assert claim.sequence == result.vehicles and claim.deferred == result.deferred
        assert carseq.load_result(folder / "plan.json").to_json() == result.to_json()
    for suffix in (".json", ".csv", ".xlsx"):
        carseq.write(week, folder / f"again{suffix}")
        again = carseq.read(folder / f"again{suffix}")
        assert again.shifts == week.shifts and carseq.costs(again, plan.vehicles) == plan.costs
    front = hybrid.front(week, time_limit=0.2, workers=1)
    (folder / "front.json").write_text(native.dumps(front.to_json()))
    assert through_text(hybrid.load_front(folder / "front.json")) == through_text(front)
    advice = through_text(hybrid.what_if(week, 0.2, workers=1))
    assert through_text(what_if_from_json(advice)) == advice


def saved_plan(path, target, **settings):
    contents = read_contents(path, **settings)
    day, book = contents.pick(None), contents.book
    result = hybrid.solve(day, 0)
    outputs.save(result, target, book)
    assert read_claim(target, day, book=book).sequence == result.vehicles
    return result


@pytest.mark.parametrize("name", ["dates.ods", "east-asian-dates.xlsx"])
def test_a_date_is_saved_as_a_date(tmp_path, name):
    saved_plan(SAVED / name, tmp_path / "plan.xlsx")
    rows = openpyxl.load_workbook(tmp_path / "plan.xlsx")["plan"].values
    dates = {cell for row in rows for cell in row if isinstance(cell, date)}
    assert datetime(2027, 1, 11) in dates


def test_odd_letters_in_ids_and_cells(tmp_path):
    saved_plan(SAVED / "carriage-return.xlsx", tmp_path / "plan.csv")
    result = saved_plan(SAVED / "escapes.csv", tmp_path / "plan.xlsx", ratios={"roof": "1/2"})
    assert "A_x0031_" in result.vehicles


def test_the_plan_of_the_widest_book(tmp_path):
    others = range(LIMITS["columns"] - 2)
    lines = [",".join(["id", "roof", *(f"note {k}" for k in others)])]
    lines += [",".join([car, mark, *(f"{car}{k}" for k in others)]) for car, mark in ("A1", "B0")]
    (tmp_path / "wide.csv").write_text("\n".join(lines))
    for name in ("plan.csv", "plan.xlsx"):
        saved_plan(tmp_path / "wide.csv", tmp_path / name, ratios={"roof": "1/2"})


def test_a_solution_as_minizinc_prints_it(tmp_path):
    day = carseq.read(SAVED / "deep.csv", ratios={"roof": "2/3"})
    (tmp_path / "out.txt").write_text("slot = [2, 1];\n----------\nslot = [1, 2];\n----------\n")
    labels = [kind.label for kind in day.classes]
    assert read_claim(tmp_path / "out.txt", day).sequence == labels[:2]


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("claims/forged/*.json")), ids=lambda p: p.stem)
def test_forged_answers_are_refused(path):
    day = carseq.read(path.with_name("easy.csv" if "replan" in path.name else "plain.csv"))
    assert cp.check(day, json.loads(path.read_text())).faults

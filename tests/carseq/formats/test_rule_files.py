"""Rules in a planner's files, and what they pick from the book."""

import csv
import json
import random
import runpy
from types import SimpleNamespace

import openpyxl
import pytest
from planner import read_noting

import carseq
from carseq import InputError, Rule

BOOK = """id,Modell,Farbe,market,Options,two tone,Park and Ride,doors,latest
A1,Heron,weiß,UK,"nav, tow bar",x,,3,
A2,Heron,rot,DE,nav,,x,5.0,2
A3,Finch,rot,UK,,x,,5,
A4,Finch,weiß,FR,tow bar,,,3,
"""
HEADER = "name,when,rule,positions,priority\n"


@pytest.fixture
def read(tmp_path):
    def read(rules, book=BOOK, **settings):
        (tmp_path / "day.csv").write_text(book)
        (tmp_path / "day.rules.csv").write_text(rules)
        return read_noting(tmp_path / "day.csv", **settings)

    return read


def picked(instance):
    marked = zip(instance.classes, instance.applied_rules[0].marked, strict=True)
    return "".join(sorted(id_[1] for kind, mark in marked if mark for id_ in kind.vehicles))


@pytest.mark.parametrize(
    ("when", "cars"),
    [
        ("two tone", "13"),
        ("two tone = no", "24"),
        ("model = heron", "12"),
        ('"market = UK, FR"', "134"),
        ("tow bar and not colour = rot", "14"),
        ("options = nav", "12"),
        ("Park and Ride or id = A4", "24"),
        ("doors = 5", "23"),
        ('"market = ""JP"""', ""),
    ],
)
def test_rules_pick_by_the_books_own_columns(read, tmp_path, when, cars):
    instance, _ = read(f"{HEADER}r,{when},at most 1,1-2,must\n")
    assert picked(instance) == cars
    assert [kind.latest for kind in instance.classes if "A2" in kind.vehicles] == [2]
    for name in ("copy.xlsx", "copy.csv", "copy.json"):
        carseq.write(instance, tmp_path / name)
        assert read_noting(tmp_path / name)[0].fingerprint == instance.fingerprint
    assert json.loads((tmp_path / "copy.json").read_text())["format"] == 2
    with pytest.raises(InputError, match=r"cannot hold .*rules"):
        carseq.write(instance, tmp_path / "copy.txt")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("r,two tome,none,,", "rules.csv, line 2: .*'two tome'.*did you mean two tone"),
        ("r,market = UJ,none,,", "line 2: no car has 'market = UJ'; did you mean UK"),
        ("r,markt = UK,none,,", "no column 'markt'; did you mean market"),
        ("r,Heron,none,,", "did you mean Modell = Heron"),
        ("r,market,none,,", "day.csv, line 2: 'market', which a rule takes for marks"),
        ("r,nav,at most 2 in a rowe,,", "line 2: .*did you mean 'at most 2 in a row'"),
        ("r,nav,none,2026-01-04,", "line 2: .*date"),
        ("r,nav,none,,!", "line 2: a priority is must, high, low"),
        ("r,market = UK, FR,none,,must", "line 2: .*commas in quotes"),
        ("r,nav,,,", "line 2: the 'rule' cell is empty"),
    ],
)
def test_a_mistyped_row(read, row, message):
    with pytest.raises(InputError, match=message):
        read(HEADER + row)


def test_what_a_reading_with_rules_warns_of(read):
    said = read(f"{HEADER}r,nav,none,3-9,low\n", objectives=["colour"])[1]
    assert "the day has 4 cars" in said and "no objective counts" in said
    assert "no rule or ratio uses the marks in 'two tone'" in said


def test_a_plain_ratio_is_exactly_a_ratio(read, tmp_path):
    book = "id,roof\nA,x\nB,x\nC,\n"
    as_rule, said = read(f"{HEADER}roof,roof,at most 1 in 3,,high\n", book)
    assert (as_rule, said) == read(HEADER, book, ratios={"roof": "1/3"})


def test_windows_reach_into_yesterday(read, tmp_path):
    rules = f"{HEADER}gap,model = Heron,at least 2 apart,,\nquota,market = UK,at most 2,,\n"
    (tmp_path / "before.csv").write_text("Modell,Farbe\nFinch,rot\nHeron,rot\n")
    instance, _ = read(rules, previous=tmp_path / "before.csv")
    breaches = carseq.broken_rules(instance, ["A3", "A2", "A4", "A1"])
    assert [(b.first, b.last) for b in breaches] == [(1, 2), (2, 4)]
    (tmp_path / "before.csv").write_text("id,Farbe\nZ,rot\n")
    with pytest.raises(InputError, match=r"line 2: this rule reaches into yesterday.*no column"):
        read(rules, previous=tmp_path / "before.csv")


def test_rules_on_a_sheet_or_from_python(tmp_path):
    book = openpyxl.Workbook()
    for row in csv.reader(BOOK.splitlines()):
        book.active.append(row)
    sheet = book.create_sheet("Regeln")
    sheet.append(["Bezeichnung", "Wenn", "Regel", "Positionen", "Priorität"])
    sheet.append(["r", "two tone", "1 in 2", None, "muss"])
    book.save(tmp_path / "day.xlsx")
    rule = Rule("r", "two tone", "1 in 2")
    assert read_noting(tmp_path / "day.xlsx")[0].rules == (rule,)
    other = Rule("s", "market = UK", "none", (1, 2))
    assert read_noting(tmp_path / "day.xlsx", rules=[other])[0].rules == (other,)


def test_dates_are_no_limits_of_position(read):
    instance, said = read(HEADER, "id,roof,latest\nA,x,2026-03-02\n", ratios={"roof": "1/2"})
    assert not instance.has_rules and "--latest-column none" in said


@pytest.mark.parametrize("day", ["0219", "0220", "0223", "0224", "0313"])
def test_real_days_score_as_their_own_scorer_says(beside_public, public, day):
    folder = beside_public(f"{public.name}/plant2026/{day}")
    scorer = SimpleNamespace(**runpy.run_path(folder.parent / "score.py"))
    instance, said = read_noting(folder / "orders.csv", rules=folder / "rules.csv")
    models = [kind.label for kind in instance.classes for _ in range(kind.demand)]
    random.Random(0).shuffle(models)
    assert (*carseq.costs(instance, models).values(), said) == (*scorer.score(folder, models), "")

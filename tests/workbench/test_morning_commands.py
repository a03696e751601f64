"""A plant's mornings on the command line: the past, parts, empty places and reasons."""

import csv
import json

import pytest
from openpyxl import load_workbook

import carseq

DAYS = ["2027-01-11", "2027-01-12", "2027-01-13", "2027-01-14"]
ORDERS = """id,colour,drive,roof,due
A,red,electric,x,2027-01-11
B,red,petrol,,2027-01-11
C,blue,petrol,x,2027-01-11
D,blue,electric,,2027-01-12
E,blue,electric,x,2027-01-12
F,red,petrol,,2027-01-12
G,red,electric,x,2027-01-14
H,red,electric,,2027-01-14
"""
PARTS = "part,when,quantity,arrives\nbattery,drive = electric,1,\nbattery,,9,2027-01-13 06:00\n"
OUTPUTS = ("csv", "json", "xlsx", "txt", "html")


def write_shifts(folder, days):
    rows = "".join(f"{day},early,06:00,12:00,3\n" for day in days)
    (folder / "book.shifts.csv").write_text("day,shift,start,end,cars\n" + rows)


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def outs(stem):
    return [word for extension in OUTPUTS for word in ("--out", f"{stem}.{extension}")]


@pytest.fixture
def plant(tmp_path):
    """A book, and a plan that was made before the batteries were known to be late."""
    (tmp_path / "book.csv").write_text(ORDERS)
    (tmp_path / "book.ratios.csv").write_text("option,ratio\nroof,1 in 2\n")
    (tmp_path / "book.rules.csv").write_text("name,when,rule,priority\non time,all,by due,high\n")
    (tmp_path / "parts.csv").write_text(PARTS)
    write_shifts(tmp_path, DAYS)
    header, *orders = ORDERS.splitlines()
    rows = [f"{k + 1},{DAYS[k // 3]},early,{order}" for k, order in enumerate(orders)]
    (tmp_path / "old.csv").write_text("\n".join([f"position,day,shift,{header}", *rows]))
    return tmp_path


def test_a_late_part_leaves_places_empty_in_every_file_and_each_is_checked(cli, plant):
    flags = "--parts", "parts.csv"
    said = cli("replan", "book.csv", "old.csv", "--now", "Tuesday", *flags, *outs("new")).stdout
    assert "2 places stay empty" in said and "leave 2 places empty" in said
    rows = rows_of(plant / "new.csv")
    assert [row["id"] for row in rows[:3]] == ["A", "B", "C"]
    assert [row["state"] for row in rows].count("empty") == 2
    why = {row["id"]: row["why"] for row in rows if row["why"]}
    assert why == dict.fromkeys("DE", "battery: none before Wednesday 13 January 06:00")
    uses = list(load_workbook(plant / "new.xlsx")["use of parts"].values)
    assert [row[-4:] for row in uses[1:]] == [(0, 0, 0, 0), (0, 9, 3, 6), (6, 0, 1, 5)]
    result = carseq.load_result(plant / "new.json")
    assert (len(result.vehicles), len(result.empty), result.costs["must_rules"]) == (5, 2, 0)
    for name in ("new.csv", "new.xlsx", "new.json"):
        verdict = json.loads(cli("check", "book.csv", name, *flags, "--strict", "--json").stdout)
        assert (verdict["costs"], verdict["empty"]) == (result.costs, result.empty)
    past = "--start", "old.csv", "--now", "Tuesday"
    beside = json.loads(cli("check", "book.csv", "new.txt", *flags, *past, "--json").stdout)
    assert beside["costs"] == result.costs
    assert beside["since_start"]["moves"] == result.details["replan"]["moves"]
    assert beside["since_start"]["new_days"] == result.details["replan"]["new_days"]
    cli("report", "new.json", "--out", "again.html")


@pytest.mark.parametrize("carried", ["csv", "xlsx", "json"])
def test_one_file_carries_a_plant_whose_past_leaves_its_tables(cli, plant, carried):
    header, *orders = ORDERS.splitlines()
    cli("hybrid", "book.csv", "--start", "old.csv", "--freeze", 8, "--out", f"monday.{carried}")
    (plant / "book.csv").write_text("\n".join([header, *orders[2:]]))
    (plant / "built.csv").write_text("B\nA\n")
    write_shifts(plant, DAYS[1:])
    past = "--now", DAYS[1], "--built", "built.csv", "--freeze", "Tuesday early"
    said = cli("replan", "book.csv", f"monday.{carried}", *past, "--out", f"tuesday.{carried}")
    assert "0 moves" in said.stdout and "cancelled" not in said.stdout
    assert "1 planned car was not reached: C" in said.stdout

    (plant / "book.csv").write_text("\n".join([header, *orders[5:]]))
    write_shifts(plant, DAYS[2:])
    cli("replan", "book.csv", f"tuesday.{carried}", "--now", DAYS[2], "--out", "wednesday.csv")
    rows = rows_of(plant / "wednesday.csv")
    assert [row["id"] for row in rows] == list("BACDEFGH")
    assert [row["state"] for row in rows] == ["built"] * 5 + ["planned"] * 3
    assert [row["position"] for row in rows[3:6]] == ["-1", "0", "1"]


def test_an_order_that_keeps_its_turn_and_changes_its_day_is_news(cli, plant):
    shifts = plant / "book.shifts.csv"
    shifts.write_text(shifts.read_text().replace("12:00,3", "12:00,2", 1))
    said = cli("replan", "book.csv", "old.csv", "--max-moves", 0).stdout
    assert "2 orders change their day" in said and "stands as it is" not in said


@pytest.mark.parametrize("solver", ["hybrid", "prove", "what-if", "front", "aco"])
def test_every_command_takes_the_past_and_the_parts(cli, plant, solver):
    flags = "--parts", "parts.csv", "--start", "old.csv", "--now", "Tuesday", "--time", 2
    cli(solver, "book.csv", *flags, "--out", "answer.json", "--out", "answer.html")
    problem = json.loads((plant / "answer.json").read_text())["problem"]
    assert [car["id"] for car in problem["past"]["cars"]] == ["A", "B", "C"]
    if solver == "front":
        cli(solver, "book.csv", *flags[:2], "--start", "answer.json", "--point", 1, "-o", "1.csv")
        assert rows_of(plant / "1.csv")[0]["state"] == "built"
    else:
        cli("check", "book.csv", "answer.json", *flags[:2])


@pytest.mark.parametrize(
    ("built", "flags", "message"),
    [
        ("id\nA\nZ\n", (), "built.csv, line 3: the built order 'Z' is in neither"),
        ("id\nA\nB\nA\n", (), "built.csv, line 4: the built order 'A' is repeated: line 2"),
        ("A\n", ("--now", "2027-02-01"), "'2027-02-01', is outside the shifts"),
        ("A\n", ("--freeze", "Thursday"), "does not begin where the plan does"),
        ("A\n", ("--empty-places", "some"), "a number or"),
        ("A\n", ("--out", "built.csv"), "built.csv"),
    ],
)
def test_a_bad_morning_gets_one_message_and_loses_nothing(cli, plant, built, flags, message):
    (plant / "built.csv").write_text(built)
    done = cli("replan", "book.csv", "old.csv", "--built", "built.csv", *flags, status=2)
    assert message in done.stderr and (plant / "built.csv").read_text() == built


@pytest.mark.parametrize(
    ("row", "message", "status"),
    [
        ("fuse,roof and not roof,3,", "line 4: the part 'fuse' is needed by no order", 0),
        ("battery,,3,2027-02-01", "after the last shift", 0),
        ("fuse,drive = diesel,3,", "diesel", 2),
        ("fuse,roof,some,", "line 4", 2),
        ("fuse,roof,3,soon", "line 4", 2),
    ],
)
def test_a_doubtful_part_is_named_with_its_row(cli, plant, row, message, status):
    (plant / "parts.csv").write_text(PARTS + row)
    assert message in cli("info", "book.csv", "--parts", "parts.csv", status=status).stderr


@pytest.mark.parametrize("target", ["again.xlsx", "again.csv", "again.json"])
def test_parts_and_empty_places_are_converted(cli, plant, target):
    cli("convert", "book.csv", target, "--parts", "parts.csv")
    day = carseq.read(plant / "book.csv", parts=plant / "parts.csv")
    again = carseq.read(plant / target)
    assert (again.parts, again.fingerprint) == (day.parts, day.fingerprint)


def test_the_lateness_that_a_part_causes_is_proven(cli, beside_public):
    book = beside_public("cases/rolling/monday/orders.csv")
    flags = "--batch-limit", 12, "--objectives", "dates"
    result = json.loads(cli("hybrid", book, *flags, "--json", "--out", "plan.json").stdout)
    assert (result["status"], result["costs"]["dates_priority"]) == ("optimal", 10)
    assert all("HUD arrives Tue" in result["why"][late["order"]] for late in result["late"])
    assert "is certified" in cli("check", book, "plan.json", *flags).stdout


def test_a_plan_that_is_wholly_built_is_carried_on(cli, plant):
    rows = (plant / "old.csv").read_text().splitlines()
    (plant / "monday.csv").write_text("\n".join(rows[:4]))
    for command in (["replan", "book.csv"], ["hybrid", "book.csv", "--start"]):
        cli(*command, "monday.csv", "--now", "Tuesday", "--out", "new.csv", "--out", "new.json")
        states = [row["state"] for row in rows_of(plant / "new.csv")]
        assert states == ["built"] * 3 + ["planned"] * 5
        cli("check", "book.csv", "new.json", "--strict")


def test_the_times_of_built_cars_say_in_which_quota_they_count(cli, plant):
    rules = "name,when,rule,priority\nreds,colour = red,at most 2 per shift,must\n"
    (plant / "book.rules.csv").write_text(rules)
    stamps = "id,stamp\nC,2027-01-11 06:00\nA,2027-01-12 06:00\nB,2027-01-12 08:00\n"
    (plant / "built.csv").write_text(stamps)
    cli("replan", "book.csv", "old.csv", "--built", "built.csv", "--out", "new.csv")
    rows = rows_of(plant / "new.csv")
    assert [row["day"] for row in rows[:4]] == [DAYS[0], DAYS[1], DAYS[1], DAYS[1]]
    assert (rows[3]["time"], rows[3]["colour"]) == ("10:00", "blue")


@pytest.mark.parametrize(
    ("built", "warning"),
    [
        ("id\nA\nB\nC\nD\n", "4 orders are listed as built, and the plan has only 3 places"),
        ("id,at\nA,2027-01-11 06:00\nB,2027-01-12 09:00\n", "'B' has the time 2027-01-12 09:00"),
        ("id,status\nA,ok\nB,storniert\nC,ok\n", "1 row looks cancelled"),
        ("id\nA\nB\nD\n", "has 1 in stock or delivered so far, and the built cars took 2"),
    ],
)
def test_a_list_of_built_cars_that_does_not_fit_gets_a_warning(cli, plant, built, warning):
    (plant / "built.csv").write_text(built)
    flags = "--now", "Tuesday", "--built", "built.csv", "--parts", "parts.csv"
    assert warning in " ".join(cli("replan", "book.csv", "old.csv", *flags).stderr.split())


def test_a_plan_that_begins_before_the_shifts_asks_for_now(cli, plant):
    write_shifts(plant, DAYS[1:])
    assert "say --now 2027-01-12" in cli("replan", "book.csv", "old.csv").stderr


def test_an_order_that_is_held_back_after_a_past_is_explained_and_checked(cli, plant):
    flags = "--now", "Tuesday", "--pin", "H=backlog", "--out", "new.csv", "--out", "new.json"
    cli("replan", "book.csv", "old.csv", *flags)
    assert rows_of(plant / "new.csv")[-1]["why"] == "pinned to backlog"
    for name in ("new.csv", "new.json"):
        cli("check", "book.csv", name, "--strict")
    said = cli("replan", "book.csv", "old.csv", "--now", "Tuesday", "--pin", "A=2", status=2)
    assert "it is built already" in said.stderr


def test_the_old_plan_is_shown_with_its_own_empty_places(cli, plant):
    flags = "--now", "Tuesday", "--parts", "parts.csv"
    said = cli("replan", "book.csv", "old.csv", *flags, "--out", "new.json").stdout
    assert "close up" not in said
    replan = json.loads((plant / "new.json").read_text())["replan"]
    assert (replan["plan"], replan["costs_before"]["empty_places"]) == (list("DEFGH"), 0)


def test_a_delivery_without_a_date_is_no_stock(cli, plant):
    (plant / "parts.csv").write_text(PARTS.replace("2027-01-13 06:00", "00.00.0000"))
    said = cli("hybrid", "book.csv", "--parts", "parts.csv", status=2).stderr
    assert "line 3" in said and "does not say when this delivery arrives" in said

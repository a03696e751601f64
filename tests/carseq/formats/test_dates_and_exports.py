"""Small files in the shapes that planning systems export, each with its right reading."""

from datetime import date, datetime, time

import numpy as np
import pandas as pd
import polars as pl
import pytest
from planner import SAMPLES, class_of, picked, read_noting

import carseq
import hybrid
from carseq import InputError, Rule, Shift
from carseq.formats.detect import read_contents
from carseq.formats.tables import understood
from carseq.week import missed_times

DATES, EXPORTS, CELLS = SAMPLES / "dates", SAMPLES / "exports", SAMPLES / "cells"
ROOF = {"ratios": {"sunroof": "1/2"}}


def january(day):
    return date(2027, 1, day)


def due_days(week):
    due = week.applied_rules[0].due
    cars = sorted(
        (car, day) for k, day in zip(week.classes, due, strict=True) for car in k.vehicles
    )
    return [date.fromordinal(day) if day < 10**6 else None for _, day in cars]


def told(path, **settings):
    """What `info --json` has under `reading`."""
    return understood.to_json(read_contents(path, **settings).book.reading)


def hours(week):
    return [f"{shift.name} {shift.start:%H:%M}-{shift.end:%H:%M}" for shift in week.shifts]


def book(tmp_path, text, **tables):
    for name, table in tables.items():
        (tmp_path / f"orders.{name}.csv").write_text(table)
    (tmp_path / "orders.csv").write_text(text)
    return tmp_path / "orders.csv"


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("iso_week.csv", [date(2027, 3, 28), date(2027, 3, 21), date(2027, 4, 4)]),
        ("due_week.csv", [january(17), january(10), january(24)]),
        ("end_of_day.csv", [january(12), january(11), january(13)]),
        ("year_first.csv", [january(13), january(12), january(11)]),
        ("no_date_1900.csv", [january(11), january(12), None]),
        ("zero_date.csv", [january(11), None, january(12)]),
        ("../cells/from-1904.xlsx", [january(12), january(12)]),
    ],
)
def test_due_dates(name, days):
    assert due_days(carseq.read(DATES / name)) == days


def test_a_week_is_its_start_for_the_earliest_day():
    week = carseq.read(DATES / "iso_week.csv", earliest_column="due", rules=[])
    assert class_of(week, "A2").earliest == date(2027, 3, 15)


def test_six_digits_near_the_shifts_are_a_date_and_no_position():
    assert class_of(carseq.read(DATES / "number_as_position.csv"), "A3").latest == january(11)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("no_date_1900.csv", "'1900-01-01' is taken for no date"),
        ("zero_date.csv", "'00.00.0000' is taken for no date"),
        ("one_date.csv", "'no earlier than' has dates, which are not used"),
    ],
)
def test_notes(name, note):
    assert note in " ".join(told(DATES / name)["notes"])


@pytest.mark.parametrize(
    ("path", "settings", "cars"),
    [
        (DATES / "week_as_decimal.csv", {}, "A2 A3 A4"),
        (DATES / "date_order_in_rule.csv", {"date_order": "mdy"}, "A2 A3"),
        (DATES / "three_decimals.xlsx", {}, "A2 A3"),
        (EXPORTS / "decimal-comma/orders.csv", {}, "A1 A4 A6"),
        (EXPORTS / "durations/orders.csv", {}, "A1 A3"),
    ],
)
def test_the_cars_that_a_rule_picks(path, settings, cars):
    assert picked(carseq.read(path, **settings)) == cars.split()


def test_a_weekday_of_two_weeks_means_both_with_a_warning():
    week, warned = read_noting(DATES / "two_tuesdays.csv")
    assert [laid.stretches for laid in week.laid_rules] == [
        [range(0, 2), range(10, 12)],
        [range(0, 4), range(10, 12)],
    ]
    assert warned.count("holds on each Tuesday") == 2


@pytest.mark.parametrize(
    ("name", "shifts"),
    [
        ("hours_as_numbers.xlsx", ["early 08:15-16:15", "late 16:15-00:30"]),
        ("hours_half.xlsx", ["early 06:30-14:30", "late 14:30-22:30"]),
        ("past_midnight.ods", ["late 14:00-22:00", "night 22:00-06:00"]),
        ("start_with_date.csv", ["early 06:00-14:00", "late 14:00-22:00"]),
        ("last_second.csv", ["early 06:00-14:00", "late 14:00-22:00"]),
        ("night_first.csv", ["night 22:00-06:00", "early 06:00-14:00", "late 14:00-22:00"]),
        ("shift_date_header.csv", ["early 06:00-14:00"]),
    ],
)
def test_the_hours_of_shifts(name, shifts):
    week, warned = read_noting(DATES / name)
    assert hours(week) == shifts and not warned


def test_a_calendar_with_a_column_for_each_day_is_named():
    with pytest.raises(InputError, match="a column for each day"):
        carseq.read(DATES / "wide_calendar.csv")


def test_changeovers_as_a_list_and_as_yes_or_no():
    listed, allowed = (carseq.read(DATES / f"changeover_{k}.csv") for k in ("list", "yes_no"))
    assert carseq.costs(listed, ["A2", "A3", "A1"])["high_priority"] == 3 + 4
    assert carseq.costs(allowed, ["A1", "A2", "A3"])["must_rules"] == 0
    assert carseq.costs(allowed, ["A2", "A1", "A3"])["must_rules"] == 1


@pytest.mark.parametrize(
    ("path", "cars"),
    [
        (DATES / "quantity_with_unit.csv", 9),
        (EXPORTS / "group-headings/orders.csv", 12),
        (EXPORTS / "continuation-rows/orders.csv", 3),
    ],
)
def test_the_number_of_cars(path, cars):
    assert carseq.read(path).orders == cars


def test_a_continuation_row_adds_its_option_to_the_order_above():
    day = carseq.read(EXPORTS / "continuation-rows/orders.csv")
    assert class_of(day, "WO-1").options == (True, True)


def test_two_columns_that_could_be_the_quantity():
    path = EXPORTS / "open-quantity/orders.csv"
    assert "'Open Qty' may be the quantity, but 'Ordered Qty' is used" in read_noting(path)[1]
    day, warned = read_noting(path, quantity_column="Open Qty")
    assert day.orders == 3 and not warned


def test_a_replan_of_order_lines_takes_out_the_cancelled_order(cli, tmp_path):
    folder = EXPORTS / "order-lines"
    done = cli("replan", folder / "orders.csv", folder / "plan.csv", "--out", "new.csv")
    assert "SO-2 Kite, which is cancelled" in done.stdout and "SO-3," not in done.stdout
    assert list(pd.read_csv(tmp_path / "new.csv")["old position"]) == [2, 3, 4, 5]


def test_a_limit_with_a_time_holds_to_the_time():
    week = carseq.read(EXPORTS / "time-of-day/orders.csv")
    assert class_of(week, "A1").earliest == datetime(2027, 1, 11, 15)
    result = hybrid.solve(week, workers=1)
    assert (result.vehicles[0], result.vehicles[3], result.cost) == ("A4", "A1", 0)


def test_a_stamp_in_utc_needs_the_plants_zone():
    path = EXPORTS / "utc-stamp/orders.csv"
    assert "--time-zone" in read_noting(path)[1]
    assert class_of(carseq.read(path, time_zone="Europe/Berlin"), "A1").latest == january(12)


def test_no_car_starts_in_a_break(tmp_path):
    in_two_rows = carseq.read(EXPORTS / "break/orders.csv")
    shifts = "day,shift,start,end,break start,break end,cars\n"
    shifts += "2027-01-11,day,08:00,17:00,12:00,13:00,8\n"
    (tmp_path / "shifts.csv").write_text(shifts)
    in_columns = carseq.read(EXPORTS / "break/orders.csv", shifts=tmp_path / "shifts.csv")
    for week in (in_two_rows, in_columns):
        plan = carseq.to_frame(hybrid.solve(week, 0))
        assert len(week.shifts) == 1
        assert [int(str(start)[:2]) for start in plan["time"]] == [8, 9, 10, 11, 13, 14, 15, 16]


@pytest.mark.parametrize("name", ["struck-by-column.ods", "struck-rich-text.xlsx"])
def test_struck_rows(name):
    assert "2 (struck through)" in read_noting(CELLS / name)[1]


def spelt(name):
    folder = CELLS / "spellings"
    tables = {"rules": folder / "rules.csv", "shifts": folder / "shifts.csv"}
    return read_noting(folder / f"{name}.csv", **tables, **ROOF)


@pytest.mark.parametrize("style", ["commas", "points", "spaces"])
def test_thousands(style):
    week, warned = spelt(f"thousands-{style}")
    assert "weight = 1250.5" in class_of(week, "A01").features
    assert picked(week, 1) == ["A02", "A05"] and not warned


@pytest.mark.parametrize("name", ["value-period", "fullwidth-letters"])
def test_a_near_miss_does_not_slip_past_a_rule(name):
    week, warned = spelt(name)
    assert "A01" in picked(week, 2) or "Swift" in warned
    assert warned


def test_a_flag_for_one_mark_adds_to_those_understood():
    day = carseq.read(SAMPLES / "claims/odd-mark/orders.csv", yes_mark=["Sunroof=(x)"])
    assert day.demand @ day.needs == [5]


def test_a_code_that_a_rule_uses_is_not_called_unused():
    reading = told(SAMPLES / "claims/code-in-rule/orders.csv", ratios={"SUN": "1/2"})
    assert "TT" not in " ".join(reading["notes"] + reading["warnings"])


def test_info_tells_what_it_understood_of_each_column(tmp_path):
    text = 'id,colour,sunroof,weight\nA,red,x,"1,250.5"\nB,red,,900\nC,blue,x,\n'
    path = book(tmp_path, text, rules="when,rule\nweight > 1000,at least 1 apart\n")
    columns = {c["name"]: c for c in told(path, **ROOF)["tables"][-1]["columns"]}
    assert columns["colour"]["values"] == {"red": 2, "blue": 1}
    assert (columns["sunroof"]["yes"], columns["sunroof"]["no"]) == (2, 1)
    assert [columns["weight"][key] for key in ("least", "greatest", "empty")] == [900, 1250.5, 1]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("id,sunroof,latest\nA,x,2017-01-11\nB,,2027-01-11\n", "over a year from the shifts"),
        ("id,sunroof,latest\nA,x,950\nB,,1\n", "950"),
        ("id,sunroof\nA,\nB,\n", "sunroof"),
        ("id,sunroof,colour,paint\nA,x,red,blue\nB,,blue,blue\n", "--colour-column"),
    ],
)
def test_a_reading_that_does_not_fit_the_day_is_a_doubt(tmp_path, text, doubt):
    path = book(tmp_path, text, shifts="day,cars\n2027-01-11,2\n")
    assert doubt in read_noting(path, **ROOF)[1]


def test_times_with_a_zone_come_back_from_a_frame_as_they_went_in():
    cars = {"id": ["A1", "A2"], "sunroof": [1, 0], "due": [datetime(2027, 1, 11)] * 2}
    of_polars = pl.DataFrame(cars).with_columns(pl.col("due").dt.replace_time_zone("Asia/Tokyo"))
    of_pandas = pd.DataFrame(cars)
    of_pandas["due"] = of_pandas["due"].dt.tz_localize("America/Detroit")
    for frame in (of_polars, of_pandas):
        plan = carseq.to_frame(hybrid.solve(carseq.read(frame, **ROOF), 0))
        assert plan["due"][0] == frame["due"][0]


def test_the_types_of_a_frames_columns():
    litres = pd.DataFrame({"id": ["A", "B"], "litres": np.array([1.6, 2.0], "float32")})
    assert picked(carseq.read(litres, rules=[Rule("big", "litres > 1.6", "none")])) == ["B"]
    counts = pl.Series([2, 3]).cast(pl.Decimal(13, 3))
    models = pl.DataFrame({"model": ["Heron", "Swift"], "qty": counts, "sunroof": [1, 0]})
    assert carseq.read(models, **ROOF).cars == 5
    shifts = pd.DataFrame({"day": ["2027-01-11"], "cars": [5]})
    shifts["start"], shifts["end"] = pd.to_timedelta(["06:00:00"]), pd.to_timedelta(["14:00:00"])
    assert carseq.read(models, shifts=shifts, **ROOF).shifts[0].start == time(6)
    assert Shift("2027-01-11", "night", 2, 0, 8).start == time(0)


TWO_DAYS = (
    "day,shift,start,end,cars\n2027-01-11,early,06:00,10:00,4\n2027-01-12,early,06:00,10:00,4\n"
)


@pytest.mark.parametrize(
    ("cells", "settings"),
    [
        (["2027-01-12 00:00", "2027-01-12 08:00"], {}),
        (["2027-01-11T23:00Z", ""], {"time_zone": "Europe/Berlin"}),
    ],
)
def test_a_latest_midnight_that_may_be_meant_is_doubted(tmp_path, cells, settings):
    text = f"id,sunroof,latest\nA1,x,{cells[0]}\nA2,,{cells[1]}\n"
    with pytest.warns(carseq.InputWarning, match="allows the whole of .*12 Jan"):
        carseq.read(book(tmp_path, text, shifts=TWO_DAYS), **ROOF, **settings)


def test_a_first_order_keeps_the_times_that_an_overdue_order_could_push_out(tmp_path):
    rows = ["A1,,2027-01-04", "A2,,2027-01-11 06:00", "A3,,2027-01-11 07:00"]
    rows += [f"B{k},x," for k in range(5)]
    path = book(tmp_path, "\n".join(["id,sunroof,latest", *rows]), shifts=TWO_DAYS)
    result = hybrid.solve(carseq.read(path, **ROOF), 0)
    assert result.vehicles[:2] == ["A2", "A3"]
    assert (
        "before the first shift"
        in result.certificate["objectives"]["must_rules"]["rules"][0]["why"]
    )


def test_a_missed_time_of_day_is_counted(tmp_path):
    text = "id,sunroof,latest\nA1,x,2027-01-11 06:00\nA2,,\n"
    week = carseq.read(book(tmp_path, text, shifts=TWO_DAYS), **ROOF)
    assert [missed_times(week, cars) for cars in (["A1", "A2"], ["A2", "A1"])] == [0, 1]


def test_starred_subtotals_are_no_cars(tmp_path):
    text = "model,quantity,sunroof\nK1,2,x\nK2,3,\n* Kite,5,\nH1,4,\n* Heron,4,\n**,9,\n"
    assert carseq.read(book(tmp_path, text), **ROOF).cars == 9


def test_an_open_quantity_with_decimals_is_a_rival(tmp_path):
    text = "Modell;Menge;Offene Menge;sunroof\nK1;3,000;2,000;x\nK2;3,000;1,000;\n"
    with pytest.warns(carseq.InputWarning, match="Offene Menge"):
        carseq.read(book(tmp_path, text), **ROOF, decimal_mark="comma")


def test_shifts_in_other_words(tmp_path):
    shifts = "Tag;Schicht;Beginn;Ende;Soll\n11.01.2027;tarde;2:00 p. m.;10:00 p. m.;2\n"
    week = carseq.read(book(tmp_path, "id,sunroof,latest\nA1,x,#\nA2,,\n", shifts=shifts), **ROOF)
    assert hours(week) == ["tarde 14:00-22:00"]
    assert not week.limits_positions

"""Reading shifts, dates, and limits for a part of a week."""

import warnings
from datetime import date, datetime, time

import pytest

import carseq
from carseq import InputError, InputWarning, Shift
from carseq.formats.detect import read_contents
from carseq.formats.sheets.writing import Tab, workbook_bytes
from carseq.values.hour_columns import time_of_day

SHIFTS = """day,shift,start,end,cars
2027-01-11,early,06:00,14:00,3
2027-01-11,late,14:00,22:00,2
2027-01-12,early,06:00,14:00,3
2027-01-12,late,14:00,22:00,2
"""
BOOK = "id,sunroof\n" + "".join(f"A{k},{k % 2}\n" for k in range(12))
MONDAY, TUESDAY = date(2027, 1, 11), date(2027, 1, 12)


@pytest.fixture
def read(tmp_path):
    """Any warning is an error, unless the test expects it."""

    def read(book=BOOK, shifts=SHIFTS, ratios="option,ratio\nsunroof,1 in 2", rules=None, **flags):
        for kind, text in {"": book, ".shifts": shifts, ".ratios": ratios, ".rules": rules}.items():
            if text:
                (tmp_path / f"week{kind}.csv").write_text(text)
        return carseq.read(tmp_path / "week.csv", **flags)

    with warnings.catch_warnings(action="error"):
        yield read


def with_column(name, *cells):
    rows = zip(BOOK.splitlines(), [name, *cells, *[""] * 12], strict=False)
    return "\n".join(map(",".join, rows))


def limits(week):
    return {k.vehicles[0]: (k.earliest, k.latest) for k in week.classes if k.earliest or k.latest}


@pytest.mark.parametrize(
    "shifts",
    [
        SHIFTS,
        SHIFTS.replace("2027-01-11", "11.01.2027").replace("2027-01-12", "12 Jan 2027"),
        SHIFTS.replace("2027-01-11", "46398").replace("06:00", "0.25").replace("14:00", "2 pm"),
        SHIFTS.replace("day,shift,start,end,cars", "Datum,Schicht,Beginn,Ende,Anzahl").replace(
            ":00", "h"
        ),
        "Week 2\n\n" + SHIFTS + "Total,,,,10\n",
    ],
)
def test_shifts_as_people_write_them(read, shifts):
    week = read(shifts=shifts)
    assert (week.cars, week.backlog, len(week.shifts)) == (10, 2, 4)
    assert week.shifts[3] == Shift(TUESDAY, "late", 2, time(14), time(22))


def test_a_workbook_holds_it_all_and_convert_keeps_it(read, tmp_path):
    rules = "name,when,rule,positions\nfew,sunroof,at most 1,2027-01-12 late\ndue,all,by due,"
    book = with_column("build date,due", "2027-01-12,2027-01-12", *[",2027-01-14"] * 11)
    week = read(book, rules=rules)
    for name in ("again.xlsx", "again.csv", "again.json"):
        assert not carseq.write(week, tmp_path / name)
        again = carseq.read(tmp_path / name)
        assert (again.fingerprint, again.shifts) == (week.fingerprint, week.shifts)
    with pytest.raises(InputError, match="shifts"):
        carseq.write(week, tmp_path / "again.txt")


def test_a_night_shift_belongs_to_the_day_of_its_row(tmp_path):
    rows = [
        ["day", "shift", "start", "end", "cars"],
        [datetime(2027, 1, 11), "night", time(22), time(6), 4],
    ]
    tabs = {"orders": Tab([["id", "colour"], *([k, "red"] for k in "abcd")]), "shifts": Tab(rows)}
    (path := tmp_path / "week.xlsx").write_bytes(workbook_bytes(tabs))
    with pytest.warns(InputWarning, match="no option has a ratio"):
        calendar = carseq.read(path).calendar
    assert list(calendar.times()) == [time(22), time(0), time(2), time(4)]
    assert set(calendar.day_numbers(4)) == {MONDAY.toordinal()}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "11,late,14:00",
            "11,early,14:00",
            "line 3: the shift 'early' of 11 January 2027 is named twice",
        ),
        ("11,late,14:00", "11,late,13:00", "line 3: .* starts at 13:00, and overlaps"),
        (
            "14:00,22:00,2\n2027-01-12,early",
            "14:00,07:00,2\n2027-01-12,early",
            "line 3: .* overlaps .* ends at 07:00 on the next day",
        ),
        ("12,late,14:00,22:00,2", "12,late,14:00,22:00,", "line 5: a shift's number of cars"),
        ("12,late,14:00", "12,late,14:70", "line 5: '14:70' is not a time"),
        ("12,late", "32,late", "line 5: '2027-01-32' is not a date"),
        ("12,late", "12,backlog", "line 5: a shift cannot be called"),
        ("2027-01-12", "12/01/2027", "line 4: .*--date-order dmy"),
        ("cars", "pace", "shifts need the header"),
    ],
)
def test_a_bad_shift_is_refused_with_its_row(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(shifts=SHIFTS.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("11,late,14:00", "11,late,15:00", "line 3: there is a gap from 14:00 to 15:00"),
        ("2027-01-12", "2027-01-14", "line 4: .* Tuesday 12 January 2027 has no shift"),
        ("2027-01-11", "2027-01-13", "line 2: .* is listed out of turn"),
        ("2027-01-11,late", ",late", "that of the row above"),
    ],
)
def test_a_doubtful_shift_gets_a_warning(read, old, new, message):
    with pytest.warns(InputWarning, match=message):
        assert read(shifts=SHIFTS.replace(old, new)).cars == 10


@pytest.mark.parametrize(
    ("column", "cell", "flags", "expected"),
    [
        ("build date", "2027-01-12", {}, (TUESDAY, TUESDAY)),
        ("build date", "Tue", {}, (TUESDAY, TUESDAY)),
        ("when", "46399", {"date_column": "when"}, (TUESDAY, TUESDAY)),
        ("latest", "12/01/2027", {"date_order": "dmy"}, (None, TUESDAY)),
        ("latest", "01/12/2027", {"date_order": "mdy"}, (None, TUESDAY)),
        ("latest date", "46399", {}, (None, TUESDAY)),
        ("earliest", "2027-01-12 14:00", {}, (datetime(2027, 1, 12, 14), None)),
        ("earliest", "7", {}, (7, None)),
    ],
)
def test_limits_may_be_days(read, column, cell, flags, expected):
    assert limits(read(with_column(column, cell), **flags)) == {"A0": expected}


def test_a_date_either_way_round_asks_for_the_flag_unless_its_column_tells(read):
    with pytest.raises(
        InputError, match=r"line 2: .* 12 January 2027 or .* --date-order dmy for the first"
    ):
        read(with_column("latest", "12/01/2027"))
    assert limits(read(with_column("latest", "12/01/2027", "13/01/2027")))["A0"] == (None, TUESDAY)
    with pytest.raises(InputError, match="--date-order"):
        read(with_column("due", "12/01/2027"), rules="when,rule\nall,by due")


def test_dates_that_are_not_used_are_pointed_out(read, tmp_path):
    read(with_column("build date", "2027-01-11", "2027-01-12"), shifts=None)
    assert "add a table of shifts" in read_contents(tmp_path / "week.csv").book.reading.notes[0]
    with pytest.warns(InputWarning, match="--date-column 'date'"):
        assert limits(read(with_column("date", "2027-01-11"))) == {"A0": (MONDAY, MONDAY)}
    assert not limits(read(with_column("date", "2026-11-02", "2026-12-01")))


@pytest.mark.parametrize(
    ("rule", "positions", "stretches"),
    [
        ("none", "late", [(3, 5), (8, 10)]),
        ("none", "Late shift", [(3, 5), (8, 10)]),
        ("none", "2027-01-12", [(5, 10)]),
        ("none", "12/01/2027", [(5, 10)]),
        ("none", "Tuesday late", [(8, 10)]),
        ("none", "late 11 Jan 2027", [(3, 5)]),
        ("none", "Mon late to Tue early", [(3, 8)]),
        ("none", "Mon-Tue", [(0, 10)]),
        ("none", "early to late", [(0, 5), (5, 10)]),
        ("none", "Mon early; Tue late", [(0, 3), (8, 10)]),
        ("at most 1 per shift", "", [(0, 3), (3, 5), (5, 8), (8, 10)]),
        ("at most 40% per day", "", [(0, 5), (5, 10)]),
        ("at most 1 per shift", "Tuesday", [(5, 8), (8, 10)]),
    ],
)
def test_positions_by_day_and_shift(read, rule, positions, stretches):
    week = read(rules=f"when,rule,positions\nsunroof,{rule},{positions}")
    (term,) = week.applied_rules
    assert sorted(zip(*term.spans[:2], strict=True)) == stretches


@pytest.mark.parametrize(
    ("rule", "shifts", "message"),
    [
        ("none,night", SHIFTS, "line 2: cannot read the positions 'night'.* early, late"),
        ("none,2", SHIFTS.replace("early", "1").replace("late", "2"), "may be positions or shifts"),
        ("none,late", None, "--shifts"),
        ("at most 1 per shift,", None, "needs a table of shifts"),
        ("by id,late", SHIFTS, "due dates hold everywhere"),
    ],
)
def test_a_rule_for_no_shift_is_refused(read, rule, shifts, message):
    with pytest.raises(InputError, match=message):
        read(shifts=shifts, rules=f"when,rule,positions\nsunroof,{rule}")


def test_a_rule_for_a_day_that_the_shifts_have_yet_to_reach_gets_a_warning(read):
    with pytest.warns(InputWarning, match="line 2: .* does not apply"):
        read(shifts=SHIFTS, rules="when,rule,positions\nsunroof,none,2027-01-20")


@pytest.mark.parametrize(
    "ratios",
    [
        "option,early,late\nsunroof,1 in 3,1 in 2",
        "option,Early shift,ratio (late)\nsunroof,1 in 3,1 in 2",
        "option,ratio,shift\nsunroof,1 in 3,early\nsunroof,1 in 2,late",
        "option,ratio,positions\nsunroof,1 in 3,early\nsunroof,1 in 2,late",
    ],
)
def test_a_ratio_for_each_shift(read, ratios):
    week = read(ratios=ratios)
    assert [
        (term.objective, term.spans.start.tolist(), term.limit.size) for term in week.terms
    ] == [
        ("high_priority", [0, 5], 3),
        ("high_priority", [3, 8], 2),
    ]


@pytest.mark.parametrize(
    "ratios, said",
    [
        ("option,erly,late\nsunroof,1 in 3,1 in 2", "'erly' names no shift or day"),
        ("option,late\nsunroof,1 in 2", "no column gives ratios for the shift 'early'"),
    ],
)
def test_a_shift_that_the_ratios_miss_is_warned_of(read, ratios, said):
    with pytest.warns(InputWarning, match=said):
        read(ratios=ratios)


@pytest.mark.parametrize(
    "text",
    [
        "06:30",
        "6:30",
        "6.30",
        "6h30",
        "0630",
        "6:30 AM",
        "06:30:00",
        "1899-12-30T06:30:00",
        "0.2708333",
    ],
)
def test_times_of_day(text):
    assert time_of_day(text) == time(6, 30)

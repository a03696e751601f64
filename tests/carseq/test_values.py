"""The one reader of values: whatever style a column is written in, it reads as it was meant, or
says that it is in doubt."""

from datetime import date, time
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from carseq.values.date_columns import read_dates
from carseq.values.hints import Hints
from carseq.values.hour_columns import read_hours
from carseq.values.number_columns import read_counts, read_numbers

DATE_STYLES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y"),
    *("%d-%b-%Y", "%d %B %Y", "%B %d, %Y", "%a %d.%m.%Y", "%Y-%m-%dT00:00:00", "%G-W%V-%u"),
)
DAYS = st.dates(date(2026, 11, 1), date(2027, 3, 1))


@given(st.lists(DAYS, min_size=1, max_size=5), st.sampled_from(DATE_STYLES))
def test_a_column_of_dates(days, style):
    meant = {day.strftime(style): day for day in days}
    column = read_dates(meant)
    found = [{cell: when.day for cell, when in own.values.items()} for own in column.readings]
    assert meant in found and not column.faults
    assert len(found) == 1 or "--date-order" in column.ambiguity.text


@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=4),
    st.integers(0, 3),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ","), ("", ".")]),
)
def test_a_column_of_numbers(counts, decimals, marks):
    style = str.maketrans({",": marks[0], ".": marks[1]})
    numbers = [Fraction(count, 10**decimals) for count in counts]
    meant = {f"{float(n):,.{decimals}f}".translate(style): n for n in numbers}
    column = read_numbers(meant)
    found = [{cell: a.number for cell, a in own.values.items()} for own in column.readings]
    assert meant in found and not column.faults
    assert len(found) == 1 or "--decimal-mark" in column.ambiguity.text


@given(
    st.lists(st.builds(time, st.integers(0, 23), st.sampled_from([0, 15, 30, 45])), min_size=1),
    st.sampled_from(["%H:%M", "%H:%M:%S", "%H.%M", "%Hh%M", "%I:%M %p", "2027-01-11 %H:%M"]),
)
def test_a_column_of_hours(clocks, style):
    meant = {clock.strftime(style): clock for clock in clocks}
    assert {cell: hour.clock for cell, hour in read_hours(meant).values.items()} == meant


@pytest.mark.parametrize(
    "cell", ["about 11 Jan 2027", "2027-01-11 or later", "< 2027-01-11", "31.02.2027", "2027-W54"]
)
def test_a_date_is_taken_only_if_all_of_its_cell_is_understood(cell):
    column = read_dates([cell])
    assert column.faults or column.doubts


def test_units_are_converted_or_refused_and_never_dropped():
    times = read_numbers(["90 s", "1:30", "2 h"]).required()
    assert [amount.number for amount in times.values()] == [Fraction(3, 2), 90, 120]
    assert "another unit" in read_numbers(["1200 kg", "1.3 t"]).faults[0].text
    assert read_counts(["4 pcs", "2"], "a quantity").required() == {"4 pcs": 4, "2": 2}
    assert read_counts(["4 kg"], "a quantity").faults


def test_the_flags_settle_what_a_column_cannot():
    assert read_numbers(["1.250"], Hints(decimal_mark="comma")).required()["1.250"].number == 1250
    assert read_dates(["02/03/2027"], Hints("mdy")).required()["02/03/2027"].day.month == 2

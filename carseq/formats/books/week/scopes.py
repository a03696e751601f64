"""The columns by which a rule or a ratio holds for only some shifts, days or positions."""

import re
from collections.abc import Collection

from carseq.errors import InputError, quoted
from carseq.formats.sheets.grid import Row
from carseq.formats.tables import value_columns, vocabulary
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import Table
from carseq.names import key
from carseq.rules.shifts import SHIFT, Calendar
from carseq.values import dates
from carseq.values.calendar_words import day_in_words
from carseq.values.hints import USUAL_DAY_ZERO
from carseq.values.numbers import is_whole_number

# A date such as 02/03/2027, perhaps with a time; or a cell with a spreadsheet's number of a day.
_DATE = re.compile(r"\d+([-/.])\d+\1\d+(T\S+)?|^\d{5}$")
# The keys of the cells that set no limit.
_EVERYWHERE = ("", "all", "any", "allday", "always")


class Scope:
    """Reads where each row of a table of rules or ratios holds.

    It looks for the columns `positions`, `day` and `shift` among those that are not `taken`, and
    `roles` has the role of each that it found. Days and shifts count only if there is a calendar.
    """

    def __init__(self, table: Table, taken: Collection[int], reading: Reading) -> None:
        usual_names = {"positions": vocabulary.POSITIONS}
        if reading.calendar:
            usual_names |= {"day": vocabulary.BUILD_DATE, "shift": vocabulary.SHIFT}
        self.roles: dict[int, str] = {}
        for role, names in usual_names.items():
            columns = table.called(names, {*taken, *self.roles})
            if columns:
                self.roles[columns[0]] = role
        self._hints = {
            column: value_columns.hints_for(table, column, reading) for column in self.roles
        }

    def of(self, row: Row) -> str:
        """The row's positions as a rule has them, such as `2027-01-12 late`. "" is everywhere."""
        said = {
            role: self._with_plain_dates(row.cell(column), column)
            for column, role in self.roles.items()
            if key(row.cell(column)) not in _EVERYWHERE
        }
        if "positions" in said and len(said) > 1:
            raise InputError("this row has both positions and a day or shift: give only one")
        if is_whole_number(said.get("shift", "")):
            said["shift"] = f"shift {said['shift']}"
        return " ".join(said.values())

    def _with_plain_dates(self, cell: str, column: int) -> str:
        """The cell with its dates spelt out, since a rule knows nothing of flags and workbooks."""
        hints = self._hints[column]
        has_flags = hints.date_order or hints.time_zone
        needs_spelling_out = has_flags or hints.day_zero != USUAL_DAY_ZERO
        if not (needs_spelling_out and hints.days):
            return cell

        def spelt_out(match: re.Match[str]) -> str:
            meant = [when for when in dates.meanings(match[0], hints) if hints.is_near(when.day)]
            if len(meant) != 1:
                return match[0]
            return str(meant[0].in_zone(hints.time_zone) if hints.time_zone else meant[0])

        return _DATE.sub(spelt_out, cell)


def columns_by_shift(table: Table, reading: Reading) -> dict[int, str]:
    """The columns of ratios that are named after a shift or a day, each with those positions.

    The column `ratio (late)` has the positions `late`, and `ratio 2` has `shift 2`.
    """
    if not reading.calendar:
        return {}
    found = {}
    for column in table.columns:
        parts = re.sub(r"[_()]", " ", table.name(column)).split()
        positions = " ".join(part for part in parts if part not in vocabulary.RATIO)
        if positions.isdecimal():
            positions = f"shift {positions}"
        if positions and reading.calendar.stretches(positions):
            found[column] = positions
    return found


def about_other_shifts(
    table: Table, by_shift: dict[int, str], ratio_at: int | None, reading: Reading
) -> None:
    """Warns if a shift's name may be spelt one way in the calendar and another among the ratios.

    That would leave a shift without ratios, or make its column, `ratio_at`, hold for every shift.
    """
    if not (by_shift and reading.calendar):
        return
    if ratio_at is None:
        _doubt_shift_without_ratios(table, by_shift, reading.calendar, reading)
        return
    name = table.name(ratio_at)
    if name not in vocabulary.RATIO:
        text = f"column {quoted(name)} names no shift or day, so its ratios hold in all of them"
        reading.doubt(table.sheet, text)


def _doubt_shift_without_ratios(
    table: Table, by_shift: dict[int, str], calendar: Calendar, reading: Reading
) -> None:
    """Warns of the first shift with cars that no column of ratios covers."""
    covered = [stretch for name in by_shift.values() for stretch in calendar.stretches(name)]
    for shift, positions in zip(calendar.shifts, calendar.each(SHIFT), strict=True):
        if positions and not any(positions.start in stretch for stretch in covered):
            text = f"no column gives ratios for the shift {quoted(shift.name)}, so it has none"
            reading.doubt(table.sheet, f"{text} on {day_in_words(shift.day)}")
            return

"""The columns by which a rule or a ratio holds for only some shifts, days or positions."""

import re
from collections.abc import Collection

from carseq.errors import InputError, quoted
from carseq.formats.sheets.grid import Row
from carseq.formats.tables import value_columns, vocabulary
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import Table
from carseq.names import key
from carseq.rules.shifts import SHIFT
from carseq.values import dates
from carseq.values.calendar_words import day_in_words
from carseq.values.hints import USUAL_DAY_ZERO
from carseq.values.numbers import is_whole_number

_DATE = re.compile(r"\d+([-/.])\d+\1\d+(T\S+)?|^\d{5}$")
_EVERYWHERE = ("", "all", "any", "allday", "always")


class Scope:
    """Finds a table's columns `positions`, `day` and `shift`, among those that are not `taken`."""

    def __init__(self, table: Table, taken: Collection[int], reading: Reading) -> None:
        named = {"positions": vocabulary.POSITIONS}
        if reading.calendar:
            named |= {"day": vocabulary.BUILD_DATE, "shift": vocabulary.SHIFT}
        self.roles: dict[int, str] = {}
        for role, names in named.items():
            self.roles |= dict.fromkeys(table.called(names, {*taken, *self.roles})[:1], role)
        self._hints = {c: value_columns.hints_for(table, c, reading) for c in self.roles}

    def _with_plain_dates(self, cell: str, column: int) -> str:
        """A rule knows nothing of the flags and the workbook, so their dates are spelt out."""
        hints = self._hints[column]
        is_usual = not (hints.date_order or hints.time_zone) and hints.day_zero == USUAL_DAY_ZERO
        if is_usual or not hints.days:
            return cell

        def plainly(match: re.Match[str]) -> str:
            meant = [when for when in dates.meanings(match[0], hints) if hints.is_near(when.day)]
            if len(meant) != 1:
                return match[0]
            return str(meant[0].in_zone(hints.time_zone) if hints.time_zone else meant[0])

        return _DATE.sub(plainly, cell)

    def of(self, row: Row) -> str:
        """The row's positions, as a rule has them."""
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


def columns_by_shift(table: Table, reading: Reading) -> dict[int, str]:
    """The columns of ratios that are named after a shift or a day, each with those positions."""
    found = {}
    for column in table.columns if reading.calendar else ():
        assert reading.calendar
        parts = table.name(column).replace("_", " ").replace("(", " ").replace(")", " ").split()
        name = " ".join(part for part in parts if part not in vocabulary.RATIO)
        name = f"shift {name}" if name.isdecimal() else name
        if name and reading.calendar.stretches(name):
            found[column] = name
    return found


def about_other_shifts(
    table: Table, by_shift: dict[int, str], ratio_at: int | None, reading: Reading
) -> None:
    """A shift's name that is spelt two ways would leave it with the wrong ratios, or with none."""
    if not (by_shift and (calendar := reading.calendar)):
        return
    if ratio_at is None:
        covered = [own for name in by_shift.values() for own in calendar.stretches(name)]
        for shift, stretch in zip(calendar.shifts, calendar.each(SHIFT), strict=True):
            if stretch and not any(stretch.start in own for own in covered):
                text = f"no column gives ratios for the shift {quoted(shift.name)}, so it has none"
                reading.doubt(table.sheet, f"{text} on {day_in_words(shift.day)}")
                return
    elif (name := table.name(ratio_at)) not in vocabulary.RATIO:
        text = f"column {quoted(name)} names no shift or day, so its ratios hold in all of them"
        reading.doubt(table.sheet, text)

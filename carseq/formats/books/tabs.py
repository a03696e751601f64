"""Which sheet of a workbook holds what. A hidden sheet never comes before a visible one."""

import re
from collections.abc import Sequence

from carseq.errors import InputError, quoted
from carseq.formats import notation
from carseq.formats.books import ratio_table, rule_table, settings_table
from carseq.formats.books.changeovers import finding
from carseq.formats.books.week import shift_table
from carseq.formats.settings import Settings, is_none
from carseq.formats.sheets.grid import Sheet
from carseq.formats.tables import marks, vocabulary
from carseq.formats.tables.header import GUESS, HeaderFinder
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table
from carseq.formats.tables.vocabulary import Names
from carseq.names import key, nearest
from carseq.values.numbers import is_whole_number

# The first cell of the summary in a plan of ours. It is a report, and never an input.
SUMMARY_TITLE = "Summary of a carseq plan"


class Tabs:
    """Hands out each sheet once. `orders` names the one that is kept for the orders."""

    def __init__(self, sheets: Sequence[Sheet], reading: Reading, orders: str | None = None):
        self._all, self._reading = list(sheets), reading
        self._left = [s for s in sheets if s.rows and s.rows[0].cell(0) != SUMMARY_TITLE]
        self._orders = self._flagged(orders) if orders else None

    def _flagged(self, name: str) -> Sheet:
        for matches in (str.__eq__, lambda a, b: key(a) == key(b)):
            for sheet in self._all:
                if matches(sheet.name, name):
                    self._left = [other for other in self._left if other is not sheet]
                    return sheet
        hint = nearest(name, [sheet.name for sheet in self._all])
        raise InputError(f"there is no sheet {quoted(name)}{hint}", file=self._all[0].path)

    @property
    def _spare(self) -> list[Sheet]:
        """The last sheet is left for the orders."""
        return self._left if self._orders or len(self._left) > 1 else []

    def _take(self, sheets: Sequence[Sheet], what: str, flag: str) -> Sheet | None:
        if not sheets:
            return None
        sheet = min(sheets, key=lambda sheet: sheet.hidden)
        self._left.remove(sheet)
        if sheet.hidden:
            settle = f"say {flag} {quoted(sheet.name)} if that is right"
            self._reading.doubt(sheet, f"this sheet is hidden, and gives the {what}: {settle}")
        return sheet

    def named(self, names: Names, what: str, flag: str, given: str | None) -> Sheet | None:
        if is_none(given):
            self.leave_out(names)
            return None
        if given:
            return self._flagged(given)
        sheets = [
            sheet
            for sheet in self._spare
            if names.is_sure(sheet.name) or (sheet.name in names and not sheet.hidden)
        ]
        if not sheets and names is vocabulary.SETTINGS_SHEET:
            sheets = [s for s in self._spare if not s.hidden and settings_table.holds_settings(s)]
        return self._take(sorted(sheets, key=lambda s: names.rank(s.name) or 0), what, flag)

    def leave_out(self, names: Names) -> None:
        for sheet in [sheet for sheet in self._spare if sheet.name in names]:
            self._left.remove(sheet)
            self._reading.unused_sheets.append(sheet)

    def rules(self, given: str | None) -> Sheet | None:
        if given:
            return None if is_none(given) else self._flagged(given)
        sheets = [sheet for sheet in self._spare if rule_table.rule_table(sheet)]
        sheets.sort(key=lambda sheet: sheet.name not in vocabulary.RULE_SHEET)
        return self._take(sheets, "rules", "--rules-sheet")

    def shifts(self, given: str | None) -> Sheet | None:
        if is_none(given):
            self.leave_out(vocabulary.SHIFT_SHEET)
            return None
        if given:
            return self._flagged(given)
        named = [
            s
            for s in self._spare
            if vocabulary.SHIFT_SHEET.is_sure(s.name)
            or (s.name in vocabulary.SHIFT_SHEET and shift_table.shift_table(s))
        ]
        return self._take(
            named or list(filter(shift_table.holds_shifts, self._spare)), "shifts", "--shifts-sheet"
        )

    def changeovers(self, name: str) -> Sheet | None:
        """A sheet that is named may serve several rules."""
        pool = self._all if name else self._spare
        sheet = next((s for s in pool if finding.is_called(s, name)), None)
        self._left = [other for other in self._left if other is not sheet]
        return sheet

    def ratios(self, given: str | None, alone: bool = False) -> Table | None:
        """`alone` says that the file is there for the ratios."""
        if is_none(given):
            return None
        pool = self._left if alone else self._spare
        sheets = sorted(
            list(filter(self._holds_ratios, pool)) or (pool if alone else []),
            key=lambda s: (not ratio_table.ratio_table(s), s.name not in vocabulary.RATIO_SHEET),
        )
        sheet = self._flagged(given) if given else self._take(sheets, "ratios", "--ratios-sheet")
        return ratio_table.ratio_table(sheet, by_values=True) if sheet else None

    def _holds_ratios(self, sheet: Sheet) -> bool:
        if rule_table.rule_table(sheet):
            return False
        table = ratio_table.ratio_table(sheet)
        if vocabulary.RATIO_SHEET.is_sure(sheet.name):
            return True
        if table and (
            sheet.name in vocabulary.RATIO_SHEET
            or table.called(vocabulary.WINDOW)
            or any(map(vocabulary.RATIO.is_sure, table.header.cells))
        ):
            return True
        elsewhere = {
            key(cell)
            for other in self._all
            if other is not sheet
            for row in other.rows[:MAX_TITLE_ROWS]
            for cell in row.cells
        }
        rated = [
            row
            for row in sheet.rows
            if any(notation.is_ratio(cell) and ":" not in cell for cell in row.cells)
            and key(next(iter(row.own().values()), "")) in elsewhere
        ]
        return 2 * len(rated) >= len(sheet.rows)

    def cars(self, finder: HeaderFinder, flag: str, line: int | None = None) -> Table:
        sheets = [self._orders] if self._orders else self._left
        if line is not None and len(sheets) > 1:
            sheets = [sheet for sheet in sheets if any(row.line == line for row in sheet.rows)]
        found = [table for sheet in sheets if (table := finder.find(sheet, line))]
        if not found:
            raise InputError(_no_header(sheets), file=self._all[0].path)
        seen = [(table, sure) for table, sure in found if not table.sheet.hidden]
        surest = max(sure for _, sure in found)
        found = seen if any(sure == surest for _, sure in seen) else found
        tables = [table for table, sure in found if sure == surest]
        if len(tables) > 1:
            own = (table.sheet.name for table in tables)
            names = ", ".join(quoted(name) if "," in name else name for name in own)
            raise InputError(f"several sheets list orders; pick one with {flag}: {names}")
        if not self._orders:
            self._take([tables[0].sheet], "cars", flag)
        return tables[0]

    def account_for_the_rest(self, finder: HeaderFinder, settings: Settings) -> None:
        """Lists the sheets that were not used, and warns of any that seem to matter, unless a flag
        settles it.
        """
        settled = {
            "--sheet": settings.sheet or settings.member or settings.previous_sheet,
            "--ratios-sheet": settings.ratios_sheet,
            "--rules-sheet": settings.rules_sheet,
            "--shifts-sheet": settings.shifts_sheet or settings.shifts,
            "--settings-sheet": settings.settings_sheet,
            "--previous-sheet": settings.previous_sheet or settings.previous,
        }
        for sheet in self._left:
            self._reading.unused_sheets.append(sheet)
            what, flags = self._likely_content(sheet, finder)
            is_new = not sheet.hidden or not any(use.holds == what for use in self._reading.tables)
            if what and is_new and not settled[flags[0]]:
                say = " or ".join(f"{flag} {quoted(sheet.name)}" for flag in flags)
                self._reading.doubt(
                    sheet, f"this sheet is not used, and may hold {what}: say {say} to use it"
                )

    def _likely_content(self, sheet: Sheet, finder: HeaderFinder) -> tuple[str, list[str]]:
        if self._holds_ratios(sheet):
            return "ratios", ["--ratios-sheet"]
        if rule_table.rule_table(sheet) or sheet.name in vocabulary.RULE_SHEET:
            return "rules", ["--rules-sheet"]
        if shift_table.holds_shifts(sheet) or sheet.name in vocabulary.SHIFT_SHEET:
            return "shifts", ["--shifts-sheet"]
        found = finder.find(sheet)
        if sheet.name in vocabulary.PREVIOUS_SHEET:
            return "previous cars", ["--previous-sheet"]
        if found and found[1] > GUESS:
            return "orders", ["--sheet", "--previous-sheet"]
        pairs = [cells for row in sheet.rows if len(cells := list(row.own().values())) == 2]
        is_short = len(sheet.rows) <= MAX_TITLE_ROWS and 2 * len(pairs) >= len(sheet.rows)
        if settings_table.holds_settings(sheet) or (
            is_short and any(is_whole_number(value) and len(value) < 4 for _, value in pairs)
        ):
            return "settings", ["--settings-sheet"]
        return "", []


def _no_header(sheets: Sequence[Sheet]) -> str:
    """`--header-row` helps only if some row is made of names."""
    named = (
        row
        for sheet in sheets
        for row in sheet.rows
        if len(own := row.own().values()) > 1
        and not any(map(is_whole_number, own))
        and not any(len(cell) < 2 or marks.is_known(cell) for cell in own)
        and not re.search(r"\d", row.cell(0))
    )
    cause = "no header row with an id column and the options' columns was found"
    row = next(named, None)
    if row:
        return f"{cause}: add a header row, or say where it is, such as --header-row {row.line}"
    return f"{cause}: add a header row above the cars, with a name for each column"

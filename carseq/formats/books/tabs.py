"""Finding which sheet of a workbook holds what. A visible sheet comes before a hidden one."""

import re
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from carseq.errors import Finding, InputError, Remedy, quoted
from carseq.formats import notation
from carseq.formats.books import ratio_table, rule_table, settings_table
from carseq.formats.books.changeovers import costs, finding
from carseq.formats.books.week import part_table, shift_table
from carseq.formats.settings import Settings, is_none
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.source import sidecar
from carseq.formats.tables import marks, vocabulary
from carseq.formats.tables.header import GUESS, HeaderFinder
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table
from carseq.formats.tables.vocabulary import Names
from carseq.names import key, nearest
from carseq.values.numbers import is_whole_number

# The first cell of the summary in a plan of ours. It is a report, and never an input.
SUMMARY_TITLE = "Summary of a carseq plan"
# A number of at most so many digits beside a name may be a setting, such as a batch limit. With
# more digits, a year on a cover sheet would get a warning too.
_DIGITS_IN_A_SETTING = 3
# For each table that a sheet may hold, the flag that names that sheet.
SHEET_FLAGS = {
    "orders": "--sheet",
    "ratios": "--ratios-sheet",
    "rules": "--rules-sheet",
    "shifts": "--shifts-sheet",
    "parts": "--parts-sheet",
    "changeovers": "--changeovers-sheet",
    "settings": "--settings-sheet",
    "previous cars": "--previous-sheet",
}


class Tabs:
    """The sheets of a file, each of which is handed out once, for the table that it holds.

    `orders` names a sheet that is kept for the cars. In the methods, `given` is what the user said
    with the flag for that table: the name of a sheet, or "none", or nothing. `path` is the file
    beside which further tables may lie. Without one, no other file is ever opened.
    """

    def __init__(
        self,
        sheets: Sequence[Sheet],
        reading: Reading,
        orders: str | None = None,
        path: Path | None = None,
    ):
        self.path = path
        self._all = list(sheets)
        self._reading = reading
        # These are the sheets that have not been handed out yet.
        self._left = [
            sheet for sheet in sheets if sheet.rows and sheet.rows[0].cell(0) != SUMMARY_TITLE
        ]
        self._orders = self._take_by_name(orders) if orders else None

    def sidecar(self, holds: str) -> Path | None:
        """The file beside the book that holds such a table, if there is one."""
        file = sidecar(self.path, holds) if self.path else None
        return file if file and file.is_file() else None

    def reserve(self, names: Collection[str]) -> None:
        """Keeps the sheets with these names from being taken on a guess."""
        keys = set(map(key, names))
        self._left = [sheet for sheet in self._left if key(sheet.name) not in keys]

    def ignore(self, names: Collection[str]) -> None:
        """Sets the sheets with these names aside as unused."""
        keys = set(map(key, names))
        self._reading.unused_sheets += [sheet for sheet in self._left if key(sheet.name) in keys]
        self.reserve(names)

    @property
    def _spare(self) -> list[Sheet]:
        """The sheets that may hold another table. The last one left must hold the orders."""
        if self._orders or len(self._left) > 1:
            return self._left
        return []

    def _take_by_name(self, name: str) -> Sheet:
        """Hands out the sheet that a flag names. An exact name comes before a similar one."""
        exact = [sheet for sheet in self._all if sheet.name == name]
        matches = exact or [sheet for sheet in self._all if key(sheet.name) == key(name)]
        if not matches:
            hint = nearest(name, [sheet.name for sheet in self._all])
            raise InputError(f"there is no sheet {quoted(name)}{hint}", file=self._all[0].path)
        self._left = [other for other in self._left if other is not matches[0]]
        return matches[0]

    def _take(
        self, what: str, given: str | None, usual: Names | None, guess: Callable[[], list[Sheet]]
    ) -> Sheet | None:
        """Hands out the sheet that the user has named for a table, or else the best of a `guess`.
        If the user says that there is none, the sheets with a `usual` name are set aside."""
        if is_none(given):
            if usual:
                self.leave_out(usual)
            return None
        if given:
            return self._take_by_name(given)
        return self._take_first(guess(), what, SHEET_FLAGS[what])

    def _take_first(self, candidates: Sequence[Sheet], what: str, flag: str) -> Sheet | None:
        """Hands out the first visible candidate, or else the first hidden one, with a warning."""
        if not candidates:
            return None
        sheet = min(candidates, key=lambda sheet: sheet.hidden)
        self._left.remove(sheet)
        if sheet.hidden:
            self._reading.doubt(sheet, hidden_but_used(what, Remedy.naming(flag, sheet.name)))
        return sheet

    def _called(self, names: Names) -> list[Sheet]:
        """The spare sheets with one of these usual names, the best name first."""
        called = [
            sheet
            for sheet in self._spare
            if names.is_sure(sheet.name) or (sheet.name in names and not sheet.hidden)
        ]
        return sorted(called, key=lambda sheet: names.rank(sheet.name) or 0)

    def settings(self, given: str | None) -> Sheet | None:
        """The sheet of settings, which is told by its name, or else by its rows."""

        def guess() -> list[Sheet]:
            visible = [sheet for sheet in self._spare if not sheet.hidden]
            called = self._called(vocabulary.SETTINGS_SHEET)
            return called or list(filter(settings_table.holds_settings, visible))

        return self._take("settings", given, vocabulary.SETTINGS_SHEET, guess)

    def previous(self, given: str | None) -> Sheet | None:
        """The sheet of yesterday's cars, which is told by its name."""
        usual = vocabulary.PREVIOUS_SHEET
        return self._take("previous cars", given, usual, lambda: self._called(usual))

    def leave_out(self, names: Names) -> None:
        """Sets the sheets with these names aside as unused, because a flag overrides them."""
        unwanted = [sheet for sheet in self._spare if sheet.name in names]
        for sheet in unwanted:
            self._left.remove(sheet)
            self._reading.unused_sheets.append(sheet)

    def rules(self, given: str | None) -> Sheet | None:
        """The sheet with a table of rules. Of several, one with a usual name comes first."""

        def guess() -> list[Sheet]:
            with_rules = filter(rule_table.rule_table, self._spare)
            return sorted(with_rules, key=lambda sheet: sheet.name not in vocabulary.RULE_SHEET)

        return self._take("rules", given, None, guess)

    def shifts(self, given: str | None) -> Sheet | None:
        """The sheet of shifts, which is told by its name, or else by its columns."""

        def guess() -> list[Sheet]:
            called = list(filter(_is_named_for_shifts, self._spare))
            return called or list(filter(shift_table.holds_shifts, self._spare))

        return self._take("shifts", given, vocabulary.SHIFT_SHEET, guess)

    def parts(self, given: str | None) -> Sheet | None:
        """The sheet of parts, which is told by its name or by its columns."""

        def guess() -> list[Sheet]:
            return list(filter(part_table.holds_parts, filter(part_table.part_table, self._spare)))

        return self._take("parts", given, part_table.SHEET, guess)

    def changeovers(self, name: str) -> Sheet | None:
        """The sheet of changeovers with that name, or with a usual one if the name is empty.

        Several rules may name the same sheet, so it can be handed out more than once.
        """
        pool = self._all if name else self._spare
        found = next((sheet for sheet in pool if finding.is_called(sheet, name)), None)
        self._left = [other for other in self._left if other is not found]
        return found

    def ratios(self, given: str | None, alone: bool = False) -> Table | None:
        """The table of ratios. `alone` says that the file is there for the ratios only."""
        sheet = self._take("ratios", given, None, lambda: self._ratio_candidates(alone))
        return ratio_table.ratio_table(sheet, by_values=True) if sheet else None

    def _ratio_candidates(self, alone: bool) -> list[Sheet]:
        """The sheets that may hold the ratios: first those with their header, then their name."""
        pool = self._left if alone else self._spare
        candidates = list(filter(self._holds_ratios, pool))
        if alone and not candidates:
            candidates = pool

        def rank(sheet: Sheet) -> tuple[bool, bool]:
            return not ratio_table.ratio_table(sheet), sheet.name not in vocabulary.RATIO_SHEET

        return sorted(candidates, key=rank)

    def _holds_ratios(self, sheet: Sheet) -> bool:
        """Whether the sheet's name, its header or its rows show that it holds ratios."""
        if rule_table.rule_table(sheet):
            return False
        if vocabulary.RATIO_SHEET.is_sure(sheet.name):
            return True
        table = ratio_table.ratio_table(sheet)
        if table and (
            sheet.name in vocabulary.RATIO_SHEET
            or table.called(vocabulary.WINDOW)
            or any(map(vocabulary.RATIO.is_sure, table.header.cells))
        ):
            return True
        # Failing that, half of its rows must give a ratio to a column of another sheet.
        names_elsewhere = self._keys_near_the_top(but=sheet)
        ratio_rows = [row for row in sheet.rows if _gives_a_ratio(row, names_elsewhere)]
        return 2 * len(ratio_rows) >= len(sheet.rows)

    def _keys_near_the_top(self, but: Sheet) -> set[str]:
        """The keys of the cells that may be in a header, on every sheet but one."""
        keys: set[str] = set()
        for sheet in self._all:
            if sheet is not but:
                for row in sheet.rows[:MAX_TITLE_ROWS]:
                    keys.update(map(key, row.cells))
        return keys

    def cars(self, finder: HeaderFinder, flag: str, line: int | None = None) -> Table:
        """The table of cars, on the sheet whose header is the most certain. A tie is refused.

        `flag` is the one that picks a sheet, and `line` is that of the header, if the user gave it.
        """
        sheets = [self._orders] if self._orders else self._left
        if line is not None and len(sheets) > 1:
            sheets = [sheet for sheet in sheets if any(row.line == line for row in sheet.rows)]
        found = []
        for sheet in sheets:
            table_and_certainty = finder.find(sheet, line)
            if table_and_certainty:
                found.append(table_and_certainty)
        if not found:
            raise InputError(_no_header(sheets), file=(sheets or self._all)[0].path)

        highest = max(certainty for _, certainty in found)
        surest = [table for table, certainty in found if certainty == highest]
        tables = [table for table in surest if not table.sheet.hidden] or surest
        if len(tables) > 1:
            names = [table.sheet.name for table in tables]
            listed = ", ".join(quoted(name) if "," in name else name for name in names)
            raise InputError(f"several sheets list orders; pick one with {flag}: {listed}")
        if not self._orders:
            self._take_first([tables[0].sheet], "cars", flag)
        return tables[0]

    def report_unused(self, finder: HeaderFinder, settings: Settings) -> None:
        """Records the sheets that were not used, and warns of any that seems to hold a table.

        There is no warning if a flag has already said where that table is.
        """
        is_settled = {
            "orders": settings.sheet or settings.member or settings.previous_sheet,
            "ratios": settings.ratios_sheet,
            "rules": settings.rules_sheet,
            "shifts": settings.shifts_sheet or settings.shifts,
            "parts": settings.parts_sheet or settings.parts,
            "changeovers": settings.changeovers,
            "settings": settings.settings_sheet,
            "previous cars": settings.previous_sheet or settings.previous,
        }
        for sheet in self._left:
            self._reading.unused_sheets.append(sheet)
            what = self.likely_content(sheet, finder)
            if not what or is_settled[what]:
                continue
            # A hidden sheet is likely an old copy, if another sheet gave the same table.
            if sheet.hidden and any(use.holds == what for use in self._reading.tables):
                continue
            self._reading.doubt(sheet, unused_but_likely(sheet.name, what))

    def likely_content(self, sheet: Sheet, finder: HeaderFinder) -> str:
        """Which of the tables in `SHEET_FLAGS` a sheet seems to hold, if any."""
        if part_table.part_table(sheet) or part_table.SHEET.is_sure(sheet.name):
            return "parts"
        if self._holds_ratios(sheet):
            return "ratios"
        if rule_table.rule_table(sheet) or sheet.name in vocabulary.RULE_SHEET:
            return "rules"
        if shift_table.holds_shifts(sheet) or sheet.name in vocabulary.SHIFT_SHEET:
            return "shifts"
        if sheet.name in vocabulary.CHANGEOVER_SHEET or costs.holds_changeovers(sheet):
            return "changeovers"
        _, certainty = finder.find(sheet) or (None, 0)
        if sheet.name in vocabulary.PREVIOUS_SHEET:
            return "previous cars"
        if certainty > GUESS:
            return "orders"
        if settings_table.holds_settings(sheet) or _lists_small_numbers(sheet):
            return "settings"
        return ""


def hidden_but_used(what: str, *remedies: Remedy) -> Finding:
    """The doubt about a hidden sheet that gives a table. Any remedy confirms it."""
    advice = ": say {} if that is right" if remedies else ""
    return Finding(f"this sheet is hidden, and gives the {what}", advice, *remedies)


def unused_but_likely(name: str, what: str) -> Finding:
    """The doubt about an unused sheet that seems to hold one of the tables in `SHEET_FLAGS`."""
    if what == "changeovers":  # A book may have several, so a rule says which is meant.
        rule = quoted(f"changeovers in {name}")
        return Finding(f"this sheet is not used, and may hold changeovers: the rule {rule} uses it")
    tables = [what, "previous cars"] if what == "orders" else [what]
    remedies = [Remedy.naming(SHEET_FLAGS[table], name) for table in tables]
    advice = ": say " + " or ".join("{}" for _ in remedies) + " to use it"
    return Finding(f"this sheet is not used, and may hold {what}", advice, *remedies)


def _is_named_for_shifts(sheet: Sheet) -> bool:
    """Whether the sheet has a sure name for shifts, or a usual name and their header too."""
    if vocabulary.SHIFT_SHEET.is_sure(sheet.name):
        return True
    return sheet.name in vocabulary.SHIFT_SHEET and shift_table.shift_table(sheet) is not None


def _gives_a_ratio(row: Row, name_keys: set[str]) -> bool:
    """Whether the row has a ratio, and starts with one of these names. `6:30` may be a time."""
    if not any(notation.is_ratio(cell) and ":" not in cell for cell in row.cells):
        return False
    first_cell = next(iter(row.own().values()), "")
    return key(first_cell) in name_keys


def _lists_small_numbers(sheet: Sheet) -> bool:
    """Whether the sheet is a short list of names and values, with a small number among them."""
    if len(sheet.rows) > MAX_TITLE_ROWS:
        return False
    filled = [list(row.own().values()) for row in sheet.rows]
    values = [cells[1] for cells in filled if len(cells) == 2]
    if 2 * len(values) < len(sheet.rows):
        return False
    return any(is_whole_number(value) and len(value) <= _DIGITS_IN_A_SETTING for value in values)


def _no_header(sheets: Sequence[Sheet]) -> str:
    """The message for a book without a header. It offers `--header-row` if a row could be one."""
    cause = "no header row with an id column and the options' columns was found"
    for sheet in sheets:
        for row in sheet.rows:
            if _is_made_of_names(row):
                example = Remedy("--header-row", str(row.line))
                advice = ", or say where it is, such as {}"
                return Finding(f"{cause}: add a header row", advice, example)
    return f"{cause}: add a header row above the cars, with a name for each column"


def _is_made_of_names(row: Row) -> bool:
    cells = row.own().values()
    if len(cells) < 2 or any(map(is_whole_number, cells)):
        return False
    if any(len(cell) < 2 or marks.is_known(cell) for cell in cells):
        return False
    return not re.search(r"\d", row.cell(0))

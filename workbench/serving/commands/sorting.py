"""Telling what each dropped sheet holds.

A workbook's sheets are sorted out as the command line does it. A lone table has less to go by, so
it gets a role only on good evidence. Otherwise it gets a *guess*, and the page asks.
"""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath

from carseq import InputError
from carseq.formats import notation
from carseq.formats.books import orderbook, ratio_table, rule_table, settings_table
from carseq.formats.books.changeovers import costs, finding
from carseq.formats.books.flag_sheet import FLAGS
from carseq.formats.books.tabs import SHEET_FLAGS
from carseq.formats.books.week import part_table, shift_table
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Sheet
from carseq.formats.tables import vocabulary
from carseq.formats.tables.header import ALL_OPTIONS, GUESS, HeaderFinder
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.roles import is_our_plan
from carseq.formats.tables.table import Table, first_table
from carseq.formats.tables.vocabulary import Names
from carseq.names import key
from carseq.rules import phrases
from carseq.rules.rule import Rule
from workbench.serving.derived.book import book_of
from workbench.serving.document.document import Document
from workbench.serving.document.sheets import (
    BUILT,
    CHANGEOVERS,
    ORDERS,
    PARTS,
    PLAN,
    PREVIOUS,
    RATIOS,
    RULES,
    SETTINGS,
    SHIFTS,
    UNKNOWN,
    OwnSheet,
)

# These are the words by which the name of a file or a sheet hints at its table.
_NAMES = {
    PARTS: part_table.SHEET,
    RULES: vocabulary.RULE_SHEET,
    SHIFTS: vocabulary.SHIFT_SHEET,
    CHANGEOVERS: vocabulary.CHANGEOVER_SHEET,
    RATIOS: vocabulary.RATIO_SHEET,
    SETTINGS: vocabulary.SETTINGS_SHEET,
}
_HANDED_OUT = Names(("handed",), "issued published")
_BUILT = Names(("built",), "produced completed gebaut produziert fabriques producidos prodotti")


def holds_our_plan(sheet: Sheet) -> bool:
    """Whether the sheet has the columns of a plan that we wrote."""
    table = first_table(sheet, lambda names: any(name.endswith("overloaded") for name in names))
    with suppress(InputError):
        return bool(table and is_our_plan(table))
    return False


def _rules_on(sheet: Sheet | None) -> list[Rule]:
    """The rules that can be read, as far as they help to tell the other sheets."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        if sheet:
            return rule_table.read_rules(rule_table.required_table(sheet), Settings(), Reading())
    return []


def _options_on(sheet: Sheet | None) -> list[str]:
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        table = ratio_table.ratio_table(sheet, by_values=True) if sheet else None
        if table:
            return [one.name for one in ratio_table.read_ratios(table, Settings(), Reading())]
    return []


def is_named(changeovers: OwnSheet, document: Document) -> bool:
    """Whether a rule names this table of changeovers."""
    sheet = document.sheet_for(RULES)
    names = _tables_named_by(_rules_on(sheet.as_read if sheet else None))
    return any(finding.is_called(changeovers.as_read, name) for name in names if name)


def _tables_named_by(rules: list[Rule]) -> list[str]:
    return [rule.phrase.other for rule in rules if rule.phrase.kind == phrases.CHANGEOVERS]


def name_flagged_for(role: str, flags: Settings) -> str | None:
    """The sheet that a flag names for a role, if any."""
    named = getattr(flags, FLAGS[SHEET_FLAGS[role]].field)
    return named if isinstance(named, str) else next(iter(named or ()), None)


def finder_for(sheets: Sequence[OwnSheet], flags: Settings) -> HeaderFinder:
    """Finds a header of orders by the options and the columns that these sheets' tables name. Of
    two tables for one role, the later counts."""
    by_role = {sheet.role: sheet.as_read for sheet in sheets}
    options = [*_options_on(by_role.get(RATIOS)), *flags.ratios]
    columns = [one.name for rule in _rules_on(by_role.get(RULES)) for one in rule.features]
    return HeaderFinder(options, flags.named_columns + columns)


def sorted_workbook(
    sheets: Sequence[OwnSheet], beside: Sequence[OwnSheet], flags: Settings
) -> list[OwnSheet]:
    """A workbook's sheets with their roles. The tables `beside` it help to find its orders."""
    own_by_sheet = {own.as_read: own for own in sheets}
    with warnings.catch_warnings(action="ignore"):
        tabs = orderbook.open_tabs(list(own_by_sheet), flags, Reading())
        found = {
            SETTINGS: tabs.settings(flags.settings_sheet),
            PREVIOUS: tabs.previous(flags.previous_sheet),
            SHIFTS: tabs.shifts(flags.shifts_sheet),
            PARTS: tabs.parts(flags.parts_sheet),
            RULES: tabs.rules(flags.rules_sheet),
        }
        role_of = {sheet: role for role, sheet in found.items() if sheet}
        for name in (*_tables_named_by(_rules_on(found[RULES])), *flags.changeovers_sheet, ""):
            matrix = tabs.changeovers(name)
            if matrix:
                role_of[matrix] = CHANGEOVERS
        ratios = tabs.ratios(flags.ratios_sheet)
        if ratios:
            role_of[ratios.sheet] = RATIOS
        with_roles = [replace(own, role=role_of.get(own.as_read, "")) for own in sheets]
        finder = finder_for([*beside, *with_roles], flags)
        # Where several sheets could hold the orders, or none, the page asks.
        with suppress(InputError):
            orders = tabs.cars(finder, "--sheet", flags.header_row).sheet
            if flags.sheet or not lone_table(own_by_sheet[orders], finder).role:
                role_of[orders] = ORDERS

    def sorted_out(own: OwnSheet) -> OwnSheet:
        if own.as_read in role_of or not own.rows:
            return replace(own, role=role_of.get(own.as_read, ""))
        if own.name in flags.ignore_sheet:
            return own
        guess = PLAN if holds_our_plan(own.as_read) else tabs.likely_content(own.as_read, finder)
        is_taken = guess in role_of.values()
        if own.hidden and is_taken:  # It is likely an old copy.
            return own
        if not is_taken and ORDERS not in role_of.values() and lone_table(own, finder).role:
            return lone_table(own, finder)  # The command line would have kept it for the orders.
        return replace(own, guess=guess)

    return list(map(sorted_out, sheets))


def _name_hint(sheet: OwnSheet) -> str:
    return f"{PurePath(sheet.file).stem} {sheet.name}"


def lone_table(own: OwnSheet, finder: HeaderFinder) -> OwnSheet:
    """The sheet with its role, if it plainly holds a plan of ours, or a table that lists no
    cars."""
    sheet = own.as_read
    if holds_our_plan(sheet):
        return replace(own, role=PLAN)
    _, certainty = finder.find(sheet) or (None, 0)
    if certainty == ALL_OPTIONS and not _gives_ratios(sheet):
        return own
    with suppress(InputError):  # A header with one name twice is none of these.
        for role, names in _NAMES.items():
            is_called_so = names.is_sure(PurePath(own.file).stem.rpartition(".")[2])
            if is_called_so or _holds(role, sheet, names.mentioned_in(_name_hint(own))):
                return replace(own, role=role)
    return own


def _holds(role: str, sheet: Sheet, is_hinted: bool) -> bool:
    """Whether a sheet's content shows that it holds a table. A hint in its name lowers the bar."""
    if role == PARTS:
        return bool(part_table.part_table(sheet)) and (is_hinted or part_table.holds_parts(sheet))
    if role == RULES:
        return rule_table.rule_table(sheet) is not None
    if role == SHIFTS:
        table = shift_table.shift_table(sheet)
        return bool(table and (is_hinted or not _describes_cars(table)))
    if role == CHANGEOVERS:
        return costs.holds_changeovers(sheet) or (is_hinted and bool(costs.changeover_table(sheet)))
    if role == RATIOS:
        table = ratio_table.ratio_table(sheet)
        return bool(table and not table.called(vocabulary.VEHICLE)) or _gives_ratios(sheet)
    return settings_table.holds_settings(sheet)


def _describes_cars(table: Table) -> bool:
    sure_ids = [name for name in table.header.cells if vocabulary.VEHICLE.is_sure(name)]
    return bool(sure_ids or table.called(vocabulary.COLOUR) or table.column(["model"]) is not None)


def _gives_ratios(sheet: Sheet) -> bool:
    """Whether most rows are little more than a name and a ratio. `6:30` may be a time."""
    table = ratio_table.ratio_table(sheet, by_values=True)
    assert table
    with_a_ratio = [
        row
        for row in table.rows
        if any(notation.is_ratio(cell) and ":" not in cell for cell in row.cells)
    ]
    return 2 * len(with_a_ratio) > len(table.rows) and not _describes_cars(table)


class CarLists:
    """Tells what a list of cars is, beside the orders that a document has already."""

    def __init__(self, document: Document, finder: HeaderFinder) -> None:
        self._finder = finder
        self._names: set[str] = set()
        self._ids: set[str] = set()
        orders = document.sheet_for(ORDERS)
        use = book_of(document).uses.get(orders.id) if orders else None
        if orders and use:
            self._names = {key(name) for name in use.table.header.cells if name}
            column = book_of(document).column_with(orders, "id")
            self._ids = set(use.table.cells(column or 0)) - {""}

    @property
    def knows_orders(self) -> bool:
        """Whether the document's orders could be read far enough to tell their ids."""
        return bool(self._ids)

    def known_cars_in(self, sheet: OwnSheet) -> int:
        """How many of the document's orders a sheet names."""
        return len(self._ids.intersection(cell for own in sheet.rows for cell in own.row.cells))

    def has_all_columns(self, sheet: OwnSheet) -> bool:
        """Whether a sheet says as much of its cars as a table of orders must."""
        table, certainty = self._finder.find(sheet.as_read) or (None, 0)
        if not table:
            return False
        if certainty == ALL_OPTIONS or not self._names:
            return certainty > GUESS or len(table.columns) > 2
        shared = self._names & set(map(key, table.header.cells))
        return len(shared) > 2 and 2 * len(shared) > len(self._names)

    def sorted_out(
        self, sheet: OwnSheet, comes_with_tables: bool = False, comes_with_orders: bool = False
    ) -> OwnSheet:
        """The sheet with its role, or else with a guess. If it `comes_with_tables`, it is likely
        part of a whole book. If it `comes_with_orders`, it cannot be those."""
        hint = _name_hint(sheet)
        has_all_columns = self.has_all_columns(sheet)
        known = self.known_cars_in(sheet)
        has_most_orders = 2 * known > len(self._ids)
        if _BUILT.mentioned_in(hint):
            return replace(sheet, guess=BUILT) if has_all_columns else replace(sheet, role=BUILT)
        if vocabulary.PREVIOUS_SHEET.mentioned_in(hint):
            if has_most_orders:
                return replace(sheet, guess=PLAN)
            return (
                replace(sheet, role=PREVIOUS) if has_all_columns else replace(sheet, guess=PREVIOUS)
            )
        if has_most_orders and self.has_new_positions(sheet):
            is_sure = comes_with_orders or not has_all_columns or _HANDED_OUT.mentioned_in(hint)
            return replace(sheet, role=PLAN) if is_sure else replace(sheet, guess=PLAN)
        if has_all_columns:
            is_sure = has_most_orders or comes_with_tables or not self._ids
            return replace(sheet, role=ORDERS) if is_sure else replace(sheet, guess=ORDERS)
        if known:
            return replace(sheet, guess=PLAN if has_most_orders else BUILT)
        hinted = (role for role, names in _NAMES.items() if names.mentioned_in(hint))
        return replace(sheet, guess=next(hinted, UNKNOWN))

    def has_new_positions(self, sheet: OwnSheet) -> bool:
        """Whether its header has a column of positions that the orders lack."""
        table, _ = self._finder.find(sheet.as_read) or (None, 0)
        names = (
            [name for name in table.header.cells if key(name) not in self._names] if table else []
        )
        return any(name in vocabulary.POSITION for name in names)

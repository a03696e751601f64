"""Telling which of several files holds what, such as the orders or the ratios, without flags."""

from collections.abc import Iterable
from pathlib import Path

from carseq.errors import InputError
from carseq.formats.books import ratio_table, rule_table
from carseq.formats.books.week import part_table, shift_table
from carseq.formats.sheets.grid import Sheet
from carseq.formats.sheets.opening import sheets
from carseq.formats.source import Source
from carseq.formats.tables import vocabulary
from carseq.formats.tables.roles import is_our_plan
from carseq.formats.tables.table import first_table

ORDERS = "orders"
PLAN = "plan"


def sorted_out(files: Iterable[Path]) -> dict[str, Path]:
    """The files by their roles. Two files with the same role are refused.

    A role is `ORDERS`, `PLAN` for a plan that we wrote, or the name of the setting that takes the
    file, such as "ratios_file".
    """
    found: dict[str, Path] = {}
    for file in files:
        role = _role(file)
        other = found.get(role)
        if other:
            what = role.removesuffix("_file").replace("previous", "cars of the day before")
            raise InputError(
                f"both this and {other.name} seem to hold the {what}: give one", file=file
            )
        found[role] = file
    return found


def _role(file: Path) -> str:
    """A file's role. Whatever is not plainly one other table is left to the reader of orders."""
    try:
        sheet, *others = sheets(Source.open(file))
    except InputError:
        return ORDERS
    name = file.stem.rpartition(".")[2]  # For `day.ratios.csv`, this is "ratios".
    if _is_our_plan(sheet):
        return "previous" if name in vocabulary.PREVIOUS_SHEET else PLAN
    if any(other.rows for other in others):
        return ORDERS
    if part_table.holds_parts(sheet) or part_table.SHEET.is_sure(name):
        return "parts"
    if rule_table.rule_table(sheet) or name in vocabulary.RULE_SHEET:
        return "rules"
    if shift_table.holds_shifts(sheet) or name in vocabulary.SHIFT_SHEET:
        return "shifts"
    if name in vocabulary.CHANGEOVER_SHEET:
        return "changeovers"
    if name in vocabulary.PREVIOUS_SHEET:
        return "previous"
    if ratio_table.ratio_table(sheet) or name in vocabulary.RATIO_SHEET:
        return "ratios_file"
    return ORDERS


def _is_our_plan(sheet: Sheet) -> bool:
    table = first_table(sheet, lambda names: any(name.endswith("overloaded") for name in names))
    return bool(table and is_our_plan(table))

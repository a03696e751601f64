"""Which of several files holds what, where no flag says so."""

from collections.abc import Iterable
from pathlib import Path

from carseq.errors import InputError
from carseq.formats.books import ratio_table, rule_table
from carseq.formats.books.week import shift_table
from carseq.formats.sheets.grid import Sheet
from carseq.formats.sheets.opening import sheets
from carseq.formats.source import Source
from carseq.formats.tables import vocabulary
from carseq.formats.tables.roles import is_our_plan
from carseq.formats.tables.table import first_table

ORDERS, PLAN = "orders", "plan"


def sorted_out(files: Iterable[Path]) -> dict[str, Path]:
    """The file of `ORDERS`, a `PLAN` that we wrote, and each other by the setting that takes it."""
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
    """Whatever is no lone table of another sort is left to the reader of orders."""
    try:
        sheet, *others = sheets(Source.open(file))
    except InputError:
        return ORDERS
    name = file.stem.rpartition(".")[2]
    is_ratios = ratio_table.ratio_table(sheet) or name in vocabulary.RATIO_SHEET
    if _is_our_plan(sheet):
        return "previous" if name in vocabulary.PREVIOUS_SHEET else PLAN
    told = {
        ORDERS: any(other.rows for other in others),
        "rules": rule_table.rule_table(sheet) or name in vocabulary.RULE_SHEET,
        "shifts": shift_table.holds_shifts(sheet) or name in vocabulary.SHIFT_SHEET,
        "changeovers": name in vocabulary.CHANGEOVER_SHEET,
        "previous": name in vocabulary.PREVIOUS_SHEET,
        "ratios_file": is_ratios,
    }
    return next((role for role, is_so in told.items() if is_so), ORDERS)


def _is_our_plan(sheet: Sheet) -> bool:
    table = first_table(sheet, lambda names: any(name.endswith("overloaded") for name in names))
    return bool(table and is_our_plan(table))

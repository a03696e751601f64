"""The reader's flags that a document stands for, which go on its flag sheet."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

from carseq.formats.books.flag_sheet import FLAGS
from carseq.formats.books.tabs import SHEET_FLAGS
from carseq.formats.settings import Settings, is_none
from carseq.formats.sheets.grid import column_letters
from carseq.formats.tables.table import MAX_TITLE_ROWS
from carseq.names import key
from workbench.serving.document.document import Answer
from workbench.serving.document.sheets import (
    HEADER_ROW,
    KEEP_ROW,
    ORDERS,
    PARTS,
    RATIOS,
    RULES,
    RULINGS,
    SHIFTS,
    SKIP_ROW,
    UNUSED,
    OwnSheet,
)

IGNORE = "--ignore"
IGNORE_SHEET = "--ignore-sheet"
COLUMN_FLAGS = (IGNORE, *(flag for flag in FLAGS if flag.endswith("-column")))
# The document keeps these flags with its sheets and their rows, and so never among its answers.
KEPT_WITH_SHEETS = (*SHEET_FLAGS.values(), IGNORE_SHEET, *RULINGS)
ANSWERABLE = tuple(flag for flag in FLAGS if flag not in KEPT_WITH_SHEETS)


def flag_for(sheet: OwnSheet) -> str:
    """The flag that gives a book's sheet its role. A sheet without a single cell can have none."""
    if sheet.role == UNUSED or not sheet.as_read.rows:
        return IGNORE_SHEET
    return SHEET_FLAGS[sheet.role]


def rulings_of(sheets: Iterable[OwnSheet]) -> list[Answer]:
    """The flags for the planner's rulings on rows of the orders, by the lines that those have
    now."""
    flags = []
    for sheet in sheets:
        for ruling in RULINGS if sheet.role == ORDERS else ():
            lines = sheet.lines_with(ruling)
            if lines:
                flags.append(Answer(ruling, ", ".join(map(str, lines))))
    return flags


def without_a_column(answers: Iterable[Answer], sheets: Iterable[OwnSheet]) -> list[Answer]:
    """The answers that name a column which none of the book's tables has any more."""
    names = set()
    for sheet in sheets:
        if sheet.role in (ORDERS, RATIOS, RULES, SHIFTS, PARTS):
            rows = sheet.as_read.rows[:MAX_TITLE_ROWS]
            rows += [own.row for own in sheet.rows if own.ruling == HEADER_ROW]
            names |= {key(cell) for row in rows for cell in row.cells}
            names |= set(map(key, map(column_letters, range(sheet.width))))
            for upper, lower in pairwise(rows):  # A header may have two rows.
                names |= {key(upper.cell(at) + cell) for at, cell in enumerate(lower.cells)}
    # A column of positions may be the plan's.
    named = [one for one in answers if one.flag in COLUMN_FLAGS and one.flag != "--position-column"]
    return [one for one in named if not is_none(one.value) and key(one.value) not in names]


def names_column(answer: Answer, name: str) -> bool:
    """Whether an answer gives a role to the column of this name."""
    return answer.flag in COLUMN_FLAGS and key(answer.value) == key(name)


def answers_in(settings: Settings) -> list[Answer]:
    """The answers that stand for these settings, each with its value spelt in one way."""
    unset = Settings()
    answers = []
    for flag in ANSWERABLE:
        field, _, is_repeated = FLAGS[flag]
        value = getattr(settings, field)
        if value != getattr(unset, field):
            texts = _repeated_texts(value) if is_repeated else [_text_of(value)]
            answers += [Answer(flag, text) for text in texts]
    return answers


def _repeated_texts(values: Iterable[str]) -> list[str]:
    if isinstance(values, Mapping):
        return [f"{name}={value}" for name, value in values.items()]
    return list(values)


def _text_of(value: object) -> str:
    if value is True:
        return "yes"
    return ", ".join(value) if isinstance(value, list | tuple) else str(value)


def with_rulings(orders: OwnSheet, settings: Settings) -> OwnSheet:
    """The sheet of orders, with the rulings that flags make on its rows by their lines."""
    lines_by_ruling = {
        KEEP_ROW: settings.keep_rows,
        SKIP_ROW: settings.skip_rows,
        HEADER_ROW: [settings.header_row],
    }
    for ruling, lines in lines_by_ruling.items():
        row_ids = {own.id for own in orders.rows if own.row.line in lines}
        if row_ids:
            orders = orders.with_ruling(row_ids, ruling)
    return orders

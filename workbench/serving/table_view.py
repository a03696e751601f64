"""What the page shows of a table to edit: its rows, each with its faults and its plain words."""

import re
from typing import Any

from carseq import InputError, Instance
from carseq.errors import quoted
from carseq.formats.sheets.grid import Sheet
from carseq.names import key
from workbench.display.tables import day, rule_words, shifts
from workbench.display.words import counted
from workbench.serving import advice
from workbench.serving.book import Book

# A table's usual columns, named after the roles that the reader gives them.
COLUMNS = {
    "ratios": ("option", "ratio", "priority", "weight"),
    "rules": ("name", "when", "rule", "positions", "priority", "weight"),
    "shifts": ("day", "shift", "start", "end", "cars"),
}
MAIN_ROLE = {"ratios": "ratio", "rules": "rule", "shifts": "day"}  # where a fault most likely is


def of_table(book: Book, holds: str) -> tuple[dict[str, Any], list[InputError]]:
    """The planner's own columns, and then any usual ones that they lack; and its rows' faults."""
    instance = book.contents.instance if book.contents else None
    use = next((use for use in book.reading.tables if use.holds == holds), None)
    roles = dict(use.roles) if use else {}
    sheet: Sheet | None = use.table.sheet if use else None
    if holds in book.edits:
        (header, *rows), sheet = book.edits[holds], book.edited_source(holds).sheet()
        lines = list(range(2, len(rows) + 2))
    else:
        own = use.stated_rows if use else []
        header = [use.table.name(c) for c in range(max(use.table.columns) + 1)] if use else []
        known = {*roles.values(), *map(key, header)}
        header += [name for name in COLUMNS[holds] if name not in known]
        rows, lines = [[r.cell(c) for c in range(len(header))] for r in own], [r.line for r in own]
    main = next((column for column, role in roles.items() if role == MAIN_ROLE[holds]), 0)
    notes, shown = [], []
    for number, (row, line) in enumerate(zip(rows, lines, strict=True), 1):
        place = f"{sheet and sheet.file}, line {line}"
        faults = [f for f in book.faults if str(f).startswith(f"{place}: ")]
        shown += faults
        likely = book.last_edited.get((holds, number), main)
        cells = {role: row[column] for column, role in roles.items() if column < len(row)}
        words = _read_back(instance, place, cells) if instance and holds != "shifts" else ""
        beside = [
            advice.issue(fault.cause) | {"column": _blamed(fault.cause, header, row, likely)}
            for fault in faults
        ]
        notes.append({"faults": beside, "doubts": _doubts_at(place, book), "words": words})
    summary = (
        shifts.in_brief(instance) if instance and instance.shifts and holds == "shifts" else ""
    )
    usual = (name if name in COLUMNS[holds] else "" for name in header)
    named = [roles.get(column, name) for column, name in enumerate(usual)]
    view = {"header": header, "roles": named, "rows": rows, "notes": notes, "summary": summary}
    return view, shown


def _doubts_at(place: str, book: Book) -> list[str]:
    own = (d for d in book.doubts if d.startswith(f"{place}: ") and d not in book.accepted)
    return [advice.without_flags(doubt.removeprefix(f"{place}: ")) for doubt in own]


def _blamed(cause: str, header: list[str], row: list[str], likely: int) -> int:
    """A fault quotes the text that it is about, or names its column."""
    about = re.sub(rf"\bof {advice.QUOTED}", "", cause)  # That only says whose ratio it is.
    texts = [text[1:-1].casefold() for text in re.findall(advice.QUOTED, about)]
    cells = [cell.casefold() for cell in row]
    tests = (
        lambda c: c < len(header) and f"{quoted(header[c])} cell" in cause,
        lambda c: c == likely and any(text in cells[c] for text in texts),
        lambda c: cells[c] in texts,
        lambda c: any(text in cells[c] for text in texts[:1]),
    )
    found = (c for test in tests for c in reversed(range(len(row))) if test(c))
    return next(found, likely)


def _read_back(instance: Instance, place: str, cells: dict[str, str]) -> str:
    """A rule that is a plain ratio has become an option, which is known only by its name."""
    name = cells.get("option") or cells.get("name") or f"{cells.get('when')} {cells.get('rule')}"
    sentences = [
        f"{rule_words.in_words(laid.rule, instance.cars, instance.calendar)} "
        f"({counted(laid.cars_picked, 'car')})" + f"; it {laid.idle}" * bool(laid.idle)
        for laid in instance.laid_rules
        if laid.rule.source == place
    ]
    sentences = sentences or [
        f"at most {option.capacity} in any {option.window} in a row ({counted(row[3], 'car')}, "
        f"a load of {row[4]})"
        + "; it is left out, since no objective counts its priority"
        * (option.objective not in instance.objectives)
        for option, row in zip(instance.options, day.option_rows(instance)[1], strict=True)
        if key(option.name) == key(name)
    ]
    return "; ".join(sentences)

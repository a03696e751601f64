"""What the page shows of a book: how it was read, its doubts and faults, and its tables."""

import re
from typing import Any

from carseq import InputError, Instance
from carseq.errors import quoted
from carseq.formats.sheets.grid import Sheet
from carseq.names import key
from workbench.display import reading
from workbench.display.tables import day, rule_words, shifts
from workbench.display.words import counted
from workbench.serving import advice, answers
from workbench.serving.book import EDITABLE, Book

# A table's usual columns, named after the roles that the reader gives them.
COLUMNS = {
    "ratios": ("option", "ratio", "priority", "weight"),
    "rules": ("name", "when", "rule", "positions", "priority", "weight"),
    "shifts": ("day", "shift", "start", "end", "cars"),
}
MAIN_ROLE = {"ratios": "ratio", "rules": "rule", "shifts": "day"}  # where a fault most likely is
FAULTS_SHOWN = 50


def of_book(book: Book) -> dict[str, Any]:
    instance = book.contents.instance if book.contents else None
    doubts = [*book.doubts, *filter(advice.suggested_in, book.reading.notes)]
    tables, beside = {}, set[InputError]()
    for holds in EDITABLE:
        tables[holds], own_faults = _table(book, holds, instance)
        beside.update(own_faults)
    return {
        "name": book.path.name,
        "is_edited": bool(book.edits),
        "day": instance and [day.headline(instance), *day.facts(instance)],
        "read": [
            {
                "text": reading.source_of(use),
                "columns": use.columns * (use.holds not in ("settings", "changeovers", "plan")),
                "skipped": reading.skipped_rows(use),
            }
            for use in reading.in_order(book.reading)
        ],
        "notes": [
            advice.without_flags(n) for n in reading.the_rest(book.reading) if n not in doubts
        ],
        "faults": advice.of_faults(book.faults)[:FAULTS_SHOWN],
        "other_faults": advice.of_faults(f for f in book.faults if f not in beside)[:FAULTS_SHOWN],
        "doubts": [advice.issue(text) for text in doubts if text not in book.accepted],
        "answers": [answer.in_words for answer in book.answers],
        "settings": [
            {"flag": flag, "label": answers.title_of(flag), "help": option.help}
            | {"choices": answers.choices_of(option), "has_value": not option.is_flag}
            for flag, option in answers.FLAGS.items()
            if flag not in answers.IN_TABLES
        ],
        "tables": tables,
    }


def _table(
    book: Book, holds: str, instance: Instance | None
) -> tuple[dict[str, Any], list[InputError]]:
    """The planner's own columns, and then any usual ones that they lack; and its rows' faults."""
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
        likely = book.last_edited.get((holds, number), main)
        cells = {role: row[column] for column, role in roles.items() if column < len(row)}
        shown += (faults := [f for f in book.faults if str(f).startswith(f"{place}: ")])
        notes.append(
            {
                "faults": [
                    advice.issue(fault.cause)
                    | {"column": _blamed(fault.cause, header, row, likely)}
                    for fault in faults
                ],
                "doubts": [
                    advice.without_flags(doubt.removeprefix(f"{place}: "))
                    for doubt in book.doubts
                    if doubt.startswith(f"{place}: ") and doubt not in book.accepted
                ],
                "words": _read_back(instance, place, cells)
                if instance and holds != "shifts"
                else "",
            }
        )
    summary = (
        shifts.in_brief(instance) if instance and instance.shifts and holds == "shifts" else ""
    )
    usual = (name if name in COLUMNS[holds] else "" for name in header)
    named = [roles.get(column, name) for column, name in enumerate(usual)]
    view = {"header": header, "roles": named, "rows": rows, "notes": notes, "summary": summary}
    return view, shown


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

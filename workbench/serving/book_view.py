"""What the page shows of a book: how it was read, its doubts and faults, and its tables."""

from typing import Any

from carseq import InputError
from carseq.formats.tables.reading import TableUse
from workbench.display import reading
from workbench.display.tables import day
from workbench.serving import advice, answers
from workbench.serving.book import EDITABLE, Book
from workbench.serving.table_view import of_table

FAULTS_SHOWN = 50  # The page lists this many faults. Others show once those are mended.


def of_book(book: Book) -> dict[str, Any]:
    """The part `book` of the page's state."""
    instance = book.contents.instance if book.contents else None
    # A note that suggests a flag is shown as a doubt, so that it gets its buttons.
    doubts = [*book.doubts, *(note for note in book.reading.notes if advice.suggested_in(note))]
    notes = [note for note in reading.notes(book.reading) if note not in doubts]
    tables = {}
    faults_in_tables: set[InputError] = set()
    for holds in EDITABLE:
        tables[holds], own_faults = of_table(book, holds)
        faults_in_tables.update(own_faults)
    other_faults = [fault for fault in book.faults if fault not in faults_in_tables]
    return {
        "name": book.path.name,
        "is_edited": bool(book.edits),
        "day": [day.headline(instance), *day.facts(instance)] if instance else None,
        "read": [_how_read(use) for use in reading.sorted_tables(book.reading)],
        "notes": [advice.without_flags(note) for note in notes],
        "faults": advice.of_faults(book.faults)[:FAULTS_SHOWN],
        "other_faults": advice.of_faults(other_faults)[:FAULTS_SHOWN],
        "doubts": [advice.issue(text) for text in doubts if text not in book.accepted],
        "answers": [answer.in_words for answer in book.answers],
        "settings": _settings(),
        "tables": tables,
    }


def _how_read(use: TableUse) -> dict[str, Any]:
    """Where a table was found, the roles of its columns, and the rows that were skipped."""
    shows_columns = use.holds not in ("settings", "changeovers", "plan")
    return {
        "text": reading.source_of(use),
        "columns": use.columns if shows_columns else [],
        "skipped": advice.without_flags(reading.skipped_rows(use)),
    }


def _settings() -> list[dict[str, Any]]:
    """The reader's flags that a planner can set by hand."""
    return [
        {
            "flag": flag,
            "label": answers.title_of(flag),
            "help": option.help,
            "choices": answers.choices_of(option),
            "has_value": not option.is_flag,
        }
        for flag, option in answers.FLAGS.items()
        if flag not in answers.IN_TABLES
    ]

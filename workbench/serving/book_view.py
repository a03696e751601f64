"""What the page shows of a book: how it was read, its doubts and faults, and its tables."""

from typing import Any

from carseq import InputError
from workbench.display import reading
from workbench.display.tables import day
from workbench.serving import advice, answers
from workbench.serving.book import EDITABLE, Book
from workbench.serving.table_view import of_table

FAULTS_SHOWN = 50


def of_book(book: Book) -> dict[str, Any]:
    instance = book.contents.instance if book.contents else None
    doubts = [*book.doubts, *filter(advice.suggested_in, book.reading.notes)]
    tables, beside = {}, set[InputError]()
    for holds in EDITABLE:
        tables[holds], own_faults = of_table(book, holds)
        beside.update(own_faults)
    return {
        "name": book.path.name,
        "is_edited": bool(book.edits),
        "day": instance and [day.headline(instance), *day.facts(instance)],
        "read": [
            {
                "text": reading.source_of(use),
                "columns": use.columns * (use.holds not in ("settings", "changeovers", "plan")),
                "skipped": advice.without_flags(reading.skipped_rows(use)),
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

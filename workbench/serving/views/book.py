"""What the page shows of a book as a whole: its day, its sheets, its issues and its settings."""

from typing import Any

import click

from carseq import Instance
from carseq.errors import Finding
from carseq.formats.books.flag_sheet import FLAGS
from workbench.display.replanning import morning as morning_words
from workbench.display.tables import day, parts, shifts
from workbench.display.words import counted
from workbench.flags import input_options
from workbench.serving.commands.settings import value_of
from workbench.serving.derived.book import Book, book_of
from workbench.serving.derived.morning import Morning, morning_of
from workbench.serving.document.document import Document
from workbench.serving.document.flags import ANSWERABLE
from workbench.serving.document.sheets import BUILT, PARTS, PLAN, ROLES, SHIFTS, OwnSheet
from workbench.serving.views import issues

ISSUES_SHOWN = 50  # The page lists this many issues. Others show once those are settled.
# The command line's own options have the help and the choices for each setting.
_OPTIONS = {
    option.opts[0]: option
    for option in click.command()(input_options(lambda inputs: None)).params
    if isinstance(option, click.Option)
}


def of_document(document: Document) -> dict[str, Any]:
    """The part `book` of the page's state."""
    book, morning = book_of(document), morning_of(document)
    open_issues = issues.of_issues(issues.open_issues(document), document)
    instance = book.contents.instance if book.contents else None
    facts = list(day.facts(instance)) if instance else []
    return {
        "name": document.name or "The book",
        "headline": day.headline(instance) if instance else None,
        "facts": [fact for fact in facts if not fact.startswith(day.NOTE)],
        "impossible": [fact for fact in facts if fact.startswith(day.NOTE)],
        "can_be_planned": morning.day is not None,
        "issues": open_issues[:ISSUES_SHOWN],
        "issue_count": len(open_issues),
        "notes": [_of_note(note, document) for note in book.notes],
        "roles": ROLES,
        "sheets": [_of_sheet(sheet, book, morning) for sheet in document.sheets],
        "answers": _answers(document),
        "settings": [_of_setting(flag, document) for flag in ANSWERABLE],
        "morning": _of_morning(document, morning, instance),
    }


def _of_note(note: Finding, document: Document) -> dict[str, Any]:
    return {"text": note.what, "choices": issues.choices_for(note, document, None)}


def _of_sheet(sheet: OwnSheet, book: Book, morning: Morning) -> dict[str, Any]:
    use = book.uses.get(sheet.id) or morning.uses.get(sheet.id)
    size = counted(len(use.table.rows if use else sheet.as_read.rows), "row")
    if use and use.skipped:
        size += f", {len(use.skipped):,} more skipped"
    return {
        "id": sheet.id,
        "version": sheet.version,
        "name": sheet.name,
        "file": sheet.file,
        "role": sheet.role,
        "size": f"{size}, edited here" if sheet.is_edited else size,
        "summary": _summary(sheet.role, book),
    }


def _summary(role: str, book: Book) -> list[str]:
    """What a table adds up to, if the book reads."""
    instance = book.contents.instance if book.contents else None
    if instance and role == SHIFTS and instance.shifts:
        return [shifts.in_brief(instance)]
    if instance and role == PARTS:
        _, rows = parts.supply_rows(instance)
        return [
            f"{name}: the orders need {needed:,}; {stock:,} are in stock, and {to_come:,} to come."
            for name, _, needed, stock, to_come, _ in rows
        ]
    return []


def _answers(document: Document) -> list[dict[str, Any]]:
    """All that the planner has said beside the tables, each with the command that takes it back."""
    answers: list[dict[str, Any]] = [
        {"text": issues.in_words(answer), "command": {"do": "take-back", **answer._asdict()}}
        for answer in document.answers
    ]
    for doubt in sorted(document.accepted):
        answers.append(
            {"text": f"Right as it is: {doubt}", "command": {"do": "reopen", "doubt": doubt}}
        )
    return answers


def _of_setting(flag: str, document: Document) -> dict[str, Any]:
    option = _OPTIONS[flag]
    choices = ["yes", "no"] if option.is_flag else list(getattr(option.type, "choices", ()))
    return {
        "flag": flag,
        "label": issues.title_of(flag),
        "help": option.help,
        "choices": choices,
        "value": "" if FLAGS[flag].is_repeated else value_of(document, flag),
    }


def _of_morning(document: Document, morning: Morning, whole: Instance | None) -> dict[str, Any]:
    plan, built = document.sheet_for(PLAN), document.sheet_for(BUILT)
    sentences = (
        [f"The plan that was handed out is “{plan.name}”, from {plan.file}."] if plan else []
    )
    if morning.newly_built:
        source = f"the table “{built.name}”" if built else "that plan"
        sentences.append(f"{counted(len(morning.newly_built), 'order')} built since, by {source}.")
    if morning.day:
        sentences += morning_words.past(morning.day)
    return {
        "now": document.now,
        "freeze": document.freeze,
        "sentences": sentences,
        "has_shifts": document.sheet_for(SHIFTS) is not None,
        "times": [f"{shift.day} {shift.name}" for shift in whole.shifts] if whole else [],
        "forget_built": built
        and {"do": "remove-sheet", "sheet": built.id, "version": built.version},
    }

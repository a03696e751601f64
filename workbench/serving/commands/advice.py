"""The commands that act on an answer of what-if, or take over a search's line."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from carseq import InputError, Result
from carseq.cars import Label
from carseq.errors import quoted
from carseq.formats import notation
from carseq.what_if.levers import EMPTY_PLACES, RATIO, RULE
from hybrid import WhatIf
from hybrid.levers.answer import Lever
from workbench.display import what_if
from workbench.display.words import counted
from workbench.scored import scored
from workbench.serving.commands import settings, tables
from workbench.serving.commands.command import Change
from workbench.serving.derived import fitting
from workbench.serving.derived.line import BY_HAND, as_stored
from workbench.serving.derived.morning import morning_of
from workbench.serving.document.document import EMPTY_PLACE, Answer, Document

NO_RATIO = "1/1"  # Every car may then have the option.


def with_found_line(document: Document, cars: Sequence[Label]) -> Document:
    """The document with a solver's line. The built orders stay at its front, so that they are in
    their places again if the planner finds that they were not built after all."""
    morning = morning_of(document)
    stored = as_stored(cars)
    held = fitting.holdable(morning, document.held)
    empty = stored.count(EMPTY_PLACE)
    is_shortened = len(stored) < fitting.sized(morning, empty, len(held), shorter_by=0).cars
    shorter_by = fitting.sized(morning, empty, 0, 0).cars - len(stored) if is_shortened else 0
    return replace(document, line=(*morning.newly_built, *stored), shorter_by=shorter_by)


def leaving_and_joining(answer: WhatIf) -> tuple[list[str], list[str]]:
    """The orders that the shorter line defers beside today's backlog, and those that it builds from
    there."""
    waiting = Counter(map(str, what_if.todays_backlog(answer)))
    deferred = Counter(map(str, answer.deferred))
    return list((deferred - waiting).elements()), list((waiting - deferred).elements())


def shorter_line_of(answer: WhatIf) -> Result:
    """What-if ranks the objectives in its own way, so its line is scored anew as the book does."""
    assert answer.line
    return scored(answer.instance.deferring(answer.cars or 0), answer.line.line, BY_HAND)


def adopt_deferral(document: Document, answer: WhatIf) -> Change:
    """Takes over the line without a conflict, and holds the orders that it defers."""
    if not answer.line:
        raise InputError("there is no line without a conflict to adopt")
    leaving, _ = leaving_and_joining(answer)
    held = (*document.held, *(leaving if answer.cars else ()))
    document = with_found_line(replace(document, held=held), answer.line.line)
    label = f"defer {counted(answer.cars, 'order')}" if answer.cars else "adopt what-if's line"
    return Change(document, label)


def can_adopt(document: Document, lever: Lever) -> bool:
    """Whether a lever helps, and is one cell or setting to change."""
    if not lever.result:
        return False
    if lever.kind in (RATIO, RULE):
        return settings.row_stating(document, lever.name) is not None
    return lever.kind == EMPTY_PLACES


def adopt_lever(document: Document, lever: Lever) -> Change:
    """Loosens a limit in its table. The line at hand stays, and is scored anew."""
    if not can_adopt(document, lever):
        raise InputError("that cannot be changed in one place")
    if lever.kind == EMPTY_PLACES:
        document = settings.with_answer(document, Answer("--empty-places", str(lever.to)))
    elif lever.kind == RATIO:
        capacity, window = notation.ratio(lever.to or NO_RATIO, lever.name)
        document = settings.with_ratio(document, lever.name, capacity, window)
    else:
        found = settings.row_stating(document, lever.name)
        assert found
        sheet, own = found
        if lever.to:
            document = tables.with_cells(document, sheet.id, own.id, {"rule": lever.to})
        else:
            document = document.with_sheet(sheet.without_row(own.id))
    notice = "The limit is loosened. “Plan” or “Mend the rest” now makes use of that."
    return Change(document, f"loosen {quoted(lever.name)}", notice)

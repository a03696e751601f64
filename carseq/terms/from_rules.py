"""From a planner's rule to the term that costs it, on a given day."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from carseq.errors import quoted
from carseq.rules import phrases
from carseq.rules.rule import Rule
from carseq.terms.objectives import OBJECTIVE_OF
from carseq.terms.precedence import Precedence
from carseq.terms.spans import Limit, Series, Spans
from carseq.terms.term import Term


def term_of(
    rule: Rule, marks: Sequence[np.ndarray], earlier: Sequence[np.ndarray], cars: int
) -> Term:
    """For each of the rule's conditions, `marks` says which classes meet it, and `earlier` which
    of yesterday's cars do."""
    asked = rule.stretch(cars)
    within = range(asked.start, max(asked.start, min(asked.stop, cars)))
    common: dict[str, Any] = {"name": rule.name, "objective": OBJECTIVE_OF[rule.priority]}
    common |= {"cars": cars, "rule": rule}
    if len(marks) > 1:
        return Precedence(
            marked=marks[0], later=marks[1], within=within, earlier=earlier[0], **common
        )
    phrase = rule.phrase
    size = phrase.size or max(1, len(within))
    most = size + phrase.least if phrase.most is None else phrase.most
    slides, all_day = phrase.kind == phrases.SLIDING, not rule.positions
    if slides:
        start = max(-len(earlier[0]) if rule.reaches_back else within.start, 1 - size)
        series = _windows(range(start, within.stop), size, phrase.least, most)
    else:
        series = _blocks(within, size, phrase.least, most)
    return Spans(
        amounts=marks[0].astype(np.int64),
        earlier=earlier[0].astype(np.int64),
        series=tuple(one for one in series if one.number > 0),
        limit=Limit(phrase.size, phrase.least, most, slides, all_day),
        **common,
    )


def _windows(stretch: range, size: int, least: int, most: int) -> list[Series]:
    if most < len(stretch) < size:
        # No whole window fits, yet too many cars in a shorter stretch still break the rule.
        return [Series(stretch.start, 1, len(stretch), 1, 0, most)]
    return [Series(stretch.start, len(stretch) - size + 1, size, 1, least, most)]


def _blocks(stretch: range, size: int, least: int, most: int) -> list[Series]:
    """A last, shorter block has no minimum."""
    number, rest = divmod(len(stretch), size)
    shorter = Series(stretch.stop - rest, int(most < rest), rest, rest, 0, most)
    return [Series(stretch.start, number, size, size, least, most), shorter]


def why_idle(term: Term, demand: np.ndarray) -> str | None:
    """Why a rule's term has no bearing on its day, if it has none."""
    assert term.rule
    for side, picked in zip(term.rule.sides, term.traits().T, strict=False):
        if not demand @ picked:
            return f"picks no car, since none has {quoted(side)}"
    if term.rule.stretch(term.cars).start >= term.cars:
        positions = term.rule.positions
        return (
            f"does not apply, since the day has {term.cars} cars and its positions are {positions}"
        )
    if isinstance(term, Spans) and not term.series:
        return f"does not apply, since it has fewer positions than its span of {term.limit.size}"
    return None

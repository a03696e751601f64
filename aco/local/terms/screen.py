"""Tells at a glance which stages of a delta a move cannot change, so that they are skipped.

Spans feel a move only if one of them begins or ends inside it, and if the cars that move differ in
their mark. Most moves that are accepted are short, and concern two stages of twenty.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aco.local.line import Line, Move, at, middle_stays
from aco.local.terms.tables import TableBuilder
from carseq.jit import helper
from carseq.terms.spans import Spans

# A set of stages has a bit for each. The last bit, for all that are left over, is always set.
LAST_BIT, ALL_STAGES = 63, -1
MOST_CARS_SCREENED = 32  # A look at more would take longer than it saves.


class Screen(NamedTuple):
    marks: np.ndarray  # per car: the stages in which it is marked
    borders: np.ndarray  # per cut: the stages with a span that begins or ends there
    without_marks: int  # the stages that count amounts, or have no spans
    without_borders: int


def make_screen(spans: Sequence[Spans | None], builder: TableBuilder, size: int) -> Screen:
    """For stages that each count one series of `spans`, or None, on a line of that size."""
    marks, borders = np.zeros(size, np.int64), np.zeros(size + 1, np.int64)
    without_marks = without_borders = ALL_STAGES
    for stage, term in enumerate(spans[:LAST_BIT]):
        if term is None:
            continue
        [series] = term.series
        starts = builder.first + series.start + series.step * np.arange(series.number)
        borders[np.append(starts, starts + series.size).clip(0, size)] |= 1 << stage
        without_borders &= ~(1 << stage)
        if term.counts_cars:
            marks |= builder.on_line(term.amounts).astype(np.int64) << stage
            without_marks &= ~(1 << stage)
    return Screen(marks, borders, without_marks, without_borders)


@helper
def stages_concerned(screen: Screen, line: Line, move: Move) -> int:
    """The set of those that the move may change."""
    a, b, c, d = move.a, move.b, move.c, move.d
    first, differing, crossed = at(screen.marks, at(line.car, a)), 0, ALL_STAGES
    if middle_stays(move) and b - a <= MOST_CARS_SCREENED:
        for k in range(b - a):
            differing |= first ^ at(screen.marks, at(line.car, a + k))
            differing |= first ^ at(screen.marks, at(line.car, c + k))
    elif d - a <= MOST_CARS_SCREENED:
        crossed = screen.without_borders
        for position in range(a + 1, d):
            differing |= first ^ at(screen.marks, at(line.car, position))
            crossed |= at(screen.borders, position)
    else:
        return ALL_STAGES
    return (differing | screen.without_marks) & crossed


@helper
def is_among(stage: int, stages: int) -> bool:
    return stages >> min(stage, LAST_BIT) & 1 == 1

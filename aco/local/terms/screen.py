"""Tells quickly which stages of a delta a short move cannot change, so that they are skipped.

A move changes a stage of spans only if both of these hold:

- One of the spans begins or ends inside the move. Otherwise each span keeps its cars.
- Some of the cars that move are marked, and some are not. A car is *marked* if the spans count it.

So a swap of two neighbours without a sunroof cannot change "at most 3 sunroofs in each block of
10". Nor can any swap inside one block. Most moves that are accepted are short, and concern about
two stages of twenty. A set of stages is one number with a bit for each, so all are tested at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aco.local.line import Line, Move, at, middle_stays
from aco.local.terms.tables import TableBuilder
from carseq.jit import helper
from carseq.terms.spans import Spans

ALL_STAGES = -1  # the set with all bits set
LAST_BIT = 63  # It stands for all stages from that number on, and is always set.
# A move of more cars is not screened. If it is raised, the screening takes longer than it saves.
MOST_CARS_SCREENED = 32


class Screen(NamedTuple):
    """The sets of stages from which `stages_concerned` works.

    Attributes:
        marks: By car: the stages in which it is marked.
        borders: By cut: the stages with a span that begins or ends there.
        without_marks: The stages that marks cannot rule out: they add up amounts, or have no spans.
        without_borders: The stages that borders cannot rule out, since they have no spans.
    """

    marks: np.ndarray
    borders: np.ndarray
    without_marks: int
    without_borders: int


def make_screen(spans: Sequence[Spans | None], builder: TableBuilder, size: int) -> Screen:
    """Makes the screen for a line of `size` positions.

    For each stage, `spans` has a term with the one series that it counts, or None if it has none.
    """
    marks = np.zeros(size, np.int64)
    borders = np.zeros(size + 1, np.int64)
    without_marks = ALL_STAGES
    without_borders = ALL_STAGES
    for stage, term in enumerate(spans[:LAST_BIT]):
        if term is None:
            continue
        bit = 1 << stage
        [series] = term.series
        starts = builder.first + series.start + series.step * np.arange(series.number)
        cuts = np.append(starts, starts + series.size).clip(0, size)
        borders[cuts] |= bit
        without_borders &= ~bit
        if term.counts_cars:
            marks |= builder.on_line(term.amounts).astype(np.int64) << stage
            without_marks &= ~bit
    return Screen(marks, borders, without_marks, without_borders)


@helper
def stages_concerned(screen: Screen, line: Line, move: Move) -> int:
    """The set of the stages that the move may change."""
    a, b, c, d = move.a, move.b, move.c, move.d
    first_marks = at(screen.marks, at(line.car, a))
    differing = 0  # the stages in which some car that moves differs from the first
    crossed = ALL_STAGES  # the stages with a border inside the move
    if middle_stays(move) and b - a <= MOST_CARS_SCREENED:
        # The two blocks may be far apart, so only their marks are looked at.
        for k in range(b - a):
            differing |= first_marks ^ at(screen.marks, at(line.car, a + k))
            differing |= first_marks ^ at(screen.marks, at(line.car, c + k))
    elif d - a <= MOST_CARS_SCREENED:
        crossed = screen.without_borders
        for position in range(a + 1, d):
            differing |= first_marks ^ at(screen.marks, at(line.car, position))
            crossed |= at(screen.borders, position)
    else:
        return ALL_STAGES
    return (differing | screen.without_marks) & crossed


@helper
def is_among(stage: int, stages: int) -> bool:
    """Whether the set of stages has that one."""
    return stages >> min(stage, LAST_BIT) & 1 == 1

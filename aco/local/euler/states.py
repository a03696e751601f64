"""The state in which each car of a line is reached, and the cars that share a state or a kind.

The states are those of one objective's automata, read side by side, so no graph is built. A car
keeps its state under the moves of `exchanges.py`. Other moves change a few near their cuts. The
tables are therefore made anew only now and then: a stale entry wastes a move, and does no harm.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aco.local.line import Line, at, slots_of
from aco.local.proposals import REGION
from carseq.automata.tables import StateTable
from carseq.jit import helper, outlined
from carseq.jit.casts import signed, unsigned
from carseq.jit.random import mixed

FAMILIES = SAME_STATE, SAME_KIND = range(2)


class Tour(NamedTuple):
    """A *family* is the cars with one state, or of one kind. It has a number, which is a hash."""

    kind: np.ndarray  # per car
    values: np.ndarray  # by kind and automaton: where its value is in a row of `following`
    following: np.ndarray  # all automata end to end: the first cell of the next state's row
    start: np.ndarray  # per automaton: the first cell of its first state's row
    state: np.ndarray  # the same, as scratch
    family: np.ndarray  # by sort of family and car
    ends: np.ndarray  # by sort of family and its number: where its cars end in `members`
    members: np.ndarray  # by sort of family: the cars, family by family


def make_tour(tables: Sequence[StateTable], line: Line, classes: np.ndarray) -> Tour:
    """For a line whose cars are of these classes. Without automata, no move needs it."""
    size = len(line.car) if tables else 0
    kind, values = np.zeros(size, np.uint32), np.zeros((0, 0), np.int64)
    if tables:
        by_car = np.column_stack([table.value_of for table in tables])[classes]
        values, kinds = np.unique(by_car, axis=0, return_inverse=True)
        kind[slots_of(line)] = kinds.ravel()
    start = np.cumsum([0, *(table.next.size for table in tables)])[:-1]
    rows = [
        first + t.next.ravel() * t.next.shape[1] for first, t in zip(start, tables, strict=True)
    ]
    return Tour(
        kind,
        np.ascontiguousarray(values, np.uint32),
        np.concatenate([[], *rows]).astype(np.uint32),
        start.astype(np.uint32),
        start.astype(np.uint32),
        family=np.zeros((len(FAMILIES), size), np.uint32),
        ends=np.zeros((len(FAMILIES), 1 + (2 << size.bit_length())), np.uint32),
        members=np.zeros((len(FAMILIES), size), np.uint32),
    )


@outlined
def retrace(tour: Tour, line: Line) -> None:
    """Reads the line as it is now. On a very long one, a family keeps to one region."""
    numbers = tour.ends.shape[1] - 1
    for automaton, first in enumerate(tour.start):
        tour.state[automaton] = first
    for position in range(line.first, line.last):
        car, region = at(line.car, position), np.uint64((position - line.first) // REGION)
        kind, code = tour.kind[unsigned(car)], region
        for automaton, value in enumerate(tour.values[kind]):
            code = code * np.uint64(0x9E3779B1) + np.uint64(tour.state[automaton])
            tour.state[automaton] = tour.following[tour.state[automaton] + value]
        tour.family[SAME_STATE, car] = signed(mixed(code)) & (numbers - 1)
        code = (region << np.uint64(32)) + np.uint64(kind)
        tour.family[SAME_KIND, car] = signed(mixed(code)) & (numbers - 1)
    for sort in range(len(tour.family)):
        _list_members(line, tour.family[sort], tour.ends[sort], tour.members[sort])


@helper
def _list_members(line: Line, family: np.ndarray, ends: np.ndarray, members: np.ndarray) -> None:
    """A counting sort. Family f then has the members from `ends[f]` up to `ends[f + 1]`."""
    ends[:] = 0
    for car in line.car[line.first : line.last]:
        ends[family[car]] += 1
    for number in range(1, len(ends)):
        ends[number] += ends[number - 1]
    for car in line.car[line.first : line.last]:
        ends[family[car]] -= 1
        members[ends[family[car]]] = car

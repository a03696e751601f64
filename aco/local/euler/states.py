"""The state in which each car of a line is reached, and which cars share a state or a kind of car.

The states are those of one objective's automata, read side by side, so no graph is built. Two cars
are of one *kind* if all those automata read the same value in them.

A car keeps its state under the moves of `exchanges.py`. Other moves change a few states near their
cuts. So the tables are made anew only now and then: a stale entry wastes a move, and does no harm.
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

# The two groupings of cars into families.
SAME_STATE = 0
SAME_KIND = 1
GROUPINGS = (SAME_STATE, SAME_KIND)

HASH_FACTOR = 0x9E3779B1  # a large prime, which folds the automata's states into one number


class EulerTour(NamedTuple):
    """The automata, and the families of cars that they make on the line.

    A *family* is the cars that are reached in one state, or that are of one kind. Its number is a
    hash, so now and then two families share one.

    A state is held as the index in `following` at which its row begins. So an automaton takes a
    step with `state = following[state + value]`.

    Attributes:
        kind_of_car: By car: its kind.
        values: By kind of car and automaton: the value that the automaton reads.
        following: The automata's tables of next states, end to end.
        start: By automaton: its first state.
        state: By automaton: scratch for its present state.
        family: By grouping and car: the number of the car's family.
        starts: By grouping and family: where the family's cars begin in `members`.
        members: By grouping: the cars, family by family.
    """

    kind_of_car: np.ndarray
    values: np.ndarray
    following: np.ndarray
    start: np.ndarray
    state: np.ndarray
    family: np.ndarray
    starts: np.ndarray
    members: np.ndarray


def make_tour(automata: Sequence[StateTable], line: Line, classes: np.ndarray) -> EulerTour:
    """Makes the tables for a line whose cars are of these classes. `retrace` then fills them.

    Without automata, no move reads the tables, so they are empty.
    """
    size = len(line.car) if automata else 0
    kind_of_car = np.zeros(size, np.uint32)
    values = np.zeros((0, 0), np.int64)
    if automata:
        by_car = np.column_stack([automaton.value_of for automaton in automata])[classes]
        values, kinds = np.unique(by_car, axis=0, return_inverse=True)
        kind_of_car[slots_of(line)] = kinds.ravel()
    start = np.cumsum([0, *(automaton.next.size for automaton in automata)])[:-1]
    following = []
    for first_cell, automaton in zip(start, automata, strict=True):
        row_width = automaton.next.shape[1]
        following.append(first_cell + automaton.next.ravel() * row_width)
    family_numbers = 2 << size.bit_length()  # a power of two, and over twice the number of cars
    return EulerTour(
        kind_of_car=kind_of_car,
        values=np.ascontiguousarray(values, np.uint32),
        following=np.concatenate([[], *following]).astype(np.uint32),
        start=start.astype(np.uint32),
        state=start.astype(np.uint32),
        family=np.zeros((len(GROUPINGS), size), np.uint32),
        starts=np.zeros((len(GROUPINGS), family_numbers + 1), np.uint32),
        members=np.zeros((len(GROUPINGS), size), np.uint32),
    )


@outlined
def retrace(tour: EulerTour, line: Line) -> None:
    """Runs the automata along the line as it is now, and sorts its cars into families.

    A car's region goes into both hashes, so on a very long line a family keeps to one region.
    """
    family_numbers = tour.starts.shape[1] - 1
    for automaton, first in enumerate(tour.start):
        tour.state[automaton] = first
    for position in range(line.first, line.last):
        car = at(line.car, position)
        region = np.uint64((position - line.first) // REGION)
        kind_of_car = tour.kind_of_car[unsigned(car)]
        code = region
        for automaton, value in enumerate(tour.values[kind_of_car]):
            code = code * np.uint64(HASH_FACTOR) + np.uint64(tour.state[automaton])
            tour.state[automaton] = tour.following[tour.state[automaton] + value]
        tour.family[SAME_STATE, car] = signed(mixed(code)) & (family_numbers - 1)
        code = (region << np.uint64(32)) + np.uint64(kind_of_car)
        tour.family[SAME_KIND, car] = signed(mixed(code)) & (family_numbers - 1)
    for grouping in range(len(tour.family)):
        _list_members(line, tour.family[grouping], tour.starts[grouping], tour.members[grouping])


@helper
def _list_members(line: Line, family: np.ndarray, starts: np.ndarray, members: np.ndarray) -> None:
    """A counting sort, after which family f has the members from `starts[f]` to `starts[f + 1]`.

    Families of 2, 0 and 3 cars have the running sums 2, 2, 5, which are where they end. Each is
    then filled from its end, which brings those numbers down to 0, 2, 2.
    """
    starts[:] = 0
    for car in line.car[line.first : line.last]:
        starts[family[car]] += 1
    for number in range(1, len(starts)):
        starts[number] += starts[number - 1]
    for car in line.car[line.first : line.last]:
        starts[family[car]] -= 1
        members[starts[family[car]]] = car

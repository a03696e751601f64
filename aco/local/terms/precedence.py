"""Precedence in the local search: a bisection of the running sums finds the first later car."""

import numpy as np

from aco.local.line import Line, Move
from aco.local.terms.tables import TableBuilder, Tables, held, held_after
from carseq.jit import helper
from carseq.terms.precedence import Precedence

KIND = Precedence
DELTA_NANOSECONDS = 100
MARKED, LATER, START, STOP = range(4)


def rows(term: Precedence, builder: TableBuilder) -> list[list[int]]:
    ends = builder.first + term.within.start, builder.first + term.within.stop
    return [[builder.counter(term.marked), builder.counter(term.later), *ends]] * bool(term.within)


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    has_come = move.a > row[START] and held(tables, row[LATER], row[START], move.a) > 0
    return 0 if has_come and move.d <= row[STOP] else _late_cars(tables, row, move)[0] - now


@helper
def _late_cars(tables: Tables, row: np.ndarray, move: Move) -> tuple[int, int]:
    """After the move: how many marked cars follow the first later one, and the cut behind that."""
    low, high = row[START], row[STOP]
    none_yet = held_after(tables, row[LATER], move, low)
    while low < high:
        middle = (low + high) // 2
        has_come = held_after(tables, row[LATER], move, middle) > none_yet
        low, high = (low, middle) if has_come else (middle + 1, high)
    at_the_end = held_after(tables, row[MARKED], move, row[STOP])
    return at_the_end - held_after(tables, row[MARKED], move, low), low


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    """The marked cars that come late, and the later ones that come before the last of them."""
    late, cut = _late_cars(tables, row, Move(0, 0, 0, 0, False, False))
    count = 0
    for position in range(cut - 1, row[STOP] if late else 0):
        if held(tables, row[MARKED], position, row[STOP]):
            faults[count] = position
            is_late = held(tables, row[MARKED], position, position + 1)
            count += is_late | held(tables, row[LATER], position, position + 1)
    return count

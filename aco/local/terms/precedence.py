"""Precedence in the local search: a bisection of the running sums finds the first later car.

The *marked* cars should all come before the *later* ones, and each marked car behind the first
later one is a unit. With M for marked and L for later, M L . M L M has two units.
"""

import numpy as np

from aco.local.line import Line, Move
from aco.local.terms.tables import TableBuilder, Tables, load_of, sum_if_moved
from carseq.jit import helper
from carseq.terms.precedence import Precedence

KIND = Precedence
DELTA_NANOSECONDS = 100

# The fields of a row.
MARKED = 0  # the counter of the marked cars
LATER = 1  # the counter of the later cars
START = 2  # the first position of the term's stretch
STOP = 3  # one past its last


def rows(term: Precedence, builder: TableBuilder) -> list[list[int]]:
    """One row, or none if the term's stretch is empty."""
    row = [builder.counter(term.marked), builder.counter(term.later), *builder.ends_of(term.within)]
    return [row] if term.within else []


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    """Counts the units anew, unless the move only rearranges cars behind the first later one."""
    is_behind = move.a > row[START] and load_of(tables, row[LATER], row[START], move.a) > 0
    return 0 if is_behind and move.d <= row[STOP] else _late_cars(tables, row, move)[0] - now


@helper
def _late_cars(tables: Tables, row: np.ndarray, move: Move) -> tuple[int, int]:
    """Returns the units after the move, and the cut just behind the first later car."""
    low = row[START]
    high = row[STOP]
    later_at_start = sum_if_moved(tables, row[LATER], move, low)
    while low < high:
        middle = (low + high) // 2
        is_behind = sum_if_moved(tables, row[LATER], move, middle) > later_at_start
        low, high = (low, middle) if is_behind else (middle + 1, high)
    marked_at_stop = sum_if_moved(tables, row[MARKED], move, row[STOP])
    return marked_at_stop - sum_if_moved(tables, row[MARKED], move, low), low


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    """Lists the marked cars that come late, and the later cars that stand before any of them."""
    no_move = Move(0, 0, 0, 0, False, False)
    late, cut = _late_cars(tables, row, no_move)
    count = 0
    for position in range(cut - 1, row[STOP] if late else 0):
        if load_of(tables, row[MARKED], position, row[STOP]):
            faults[count] = position  # The next car overwrites this, unless this one is counted.
            is_marked = load_of(tables, row[MARKED], position, position + 1)
            count += is_marked | load_of(tables, row[LATER], position, position + 1)
    return count

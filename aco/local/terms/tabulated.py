"""Automata in the local search: a delta reads on from each cut until the state is what it was.

Automata with one objective, weight and stretch are read side by side, each in a *lane*, since a
day has one for each station. For every position, a lane keeps its *reading*: the state behind that
car, and what the car cost. Behind a cut most lanes soon come back to their old states, and drop
out, so a move takes a few steps for each lane however far it carries its cars.
"""

from collections.abc import Sequence

import numpy as np

from aco.local.line import Line, Move, at, cut_to, middle_stays
from aco.local.terms.tables import TableBuilder, Tables, source_of, value_at
from carseq.jit import helper, outlined
from carseq.jit.casts import unsigned
from carseq.terms.tabulated import Tabulated

KIND = Tabulated
DELTA_NANOSECONDS = 500
# The first four point into the tables. A car's LOOK is the same for cars that no lane tells apart.
LOOK, VALUES, READINGS, SCRATCH, LANES, START, STOP, HOPELESS = range(8)
# A reading is one number: the cost in its high bits, and in its low ones the state's first cell.
COST_SHIFT, STATE_BITS = 32, 2**32 - 1
# A move is given up once it has lost so many times the dearest car, beyond what it may lose.
DEAREST_CARS_SAVED = 1.5


def rows(terms: Sequence[Tabulated], builder: TableBuilder) -> list[list[int]]:
    """One row for all of these terms, which hold for the same stretch."""
    within, lanes = terms[0].within, len(terms)
    if not within:
        return []
    cells = [(t.cost << COST_SHIFT) + t.next * t.next.shape[1] for t in terms]
    firsts = np.array([builder.numbers(table) for table in cells])
    by_class = np.column_stack([term.values for term in terms]) + firsts
    values, look_of = np.unique(by_class, axis=0, return_inverse=True)
    readings = np.zeros((1 + len(within), lanes), np.int64)
    readings[0] = [term.start * term.next.shape[1] for term in terms]
    start, stop = builder.first + within.start, builder.first + within.stop
    row = [
        builder.column(look_of.ravel()),
        builder.numbers(values),
        builder.numbers(readings) - (start - 1) * lanes,
        builder.numbers(np.zeros((3, lanes), np.int64)),
        *(lanes, start, stop),
        round(DEAREST_CARS_SAVED * max(term.largest_step for term in terms)),
    ]
    builder.automata.append(row)
    return [row]


@helper
def _readings(row: np.ndarray, position: int) -> int:
    """Where the lanes' readings for that position begin among the tables' numbers."""
    return row[READINGS] + position * row[LANES]


@helper
def _values(tables: Tables, row: np.ndarray, line: Line, position: int) -> int:
    """The same for the values that the lanes read of the car at that position."""
    return row[VALUES] + value_at(tables, row[LOOK], line, position) * row[LANES]


@helper
def _go_to(tables: Tables, row: np.ndarray, states: np.ndarray, position: int) -> None:
    """Gives each lane the state that it has now behind that position."""
    readings = _readings(row, position)
    for lane in range(len(states)):
        states[lane] = at(tables.numbers, readings + lane) & STATE_BITS


@helper
def _read_car(
    tables: Tables, row: np.ndarray, line: Line, states: np.ndarray, source: int, instead_of: int
) -> int:
    """All lanes read the car at `source`. Returns its cost, less that of the car `instead_of`."""
    numbers, change = tables.numbers, 0
    values, old = _values(tables, row, line, source), _readings(row, instead_of)
    for lane in range(len(states)):
        reading = at(numbers, states[lane] + at(numbers, values + lane))
        states[lane] = reading & STATE_BITS
        change += (reading >> COST_SHIFT) - (at(numbers, old + lane) >> COST_SHIFT)
    return change


@helper
def _read_piece(
    tables: Tables, row: np.ndarray, line: Line, states: np.ndarray, start: int, stop: int
) -> int:
    """Reads the cars from `start` up to `stop` from these states, and returns what they cost more
    than now. Only the lanes that are off their old track are read."""
    numbers, old = tables.numbers, _readings(row, start - 1)
    off_track = numbers[unsigned(row[SCRATCH] + row[LANES]) :]
    own_states = numbers[unsigned(row[SCRATCH] + 2 * row[LANES]) :]
    count = change = 0
    for lane in range(len(states)):
        off_track[unsigned(count)], own_states[unsigned(count)] = lane, states[lane]
        count += states[lane] != at(numbers, old + lane) & STATE_BITS
    position = start
    while count and position < stop:
        values, old = _values(tables, row, line, position), _readings(row, position)
        still_off = 0
        for k in range(count):
            lane = off_track[k]
            reading = at(numbers, own_states[k] + at(numbers, values + lane))
            old_reading = at(numbers, old + lane)
            change += (reading >> COST_SHIFT) - (old_reading >> COST_SHIFT)
            off_track[unsigned(still_off)] = lane
            own_states[unsigned(still_off)] = reading & STATE_BITS
            still_off += (reading ^ old_reading) & STATE_BITS != 0
        count, position = still_off, position + 1
    _go_to(tables, row, states, stop - 1)
    for k in range(count):
        states[unsigned(off_track[k])] = own_states[k]
    return change


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    start, stop = cut_to(move, row[START], row[STOP])
    return _delta(tables, row, line, move, now, enough) if start < stop else 0


@outlined
def _delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    a, b, c, d, flip_first, flip_second = move
    start, stop = cut_to(move, row[START], row[STOP])
    states, change = tables.numbers[row[SCRATCH] : row[SCRATCH] + row[LANES]], 0
    hopeless = enough - now + row[HOPELESS]
    _go_to(tables, row, states, start - 1)
    if a < row[START] or d > row[STOP]:  # Cars enter or leave the stretch, so each one counts.
        for position in range(start, stop):
            change += _read_car(tables, row, line, states, source_of(move, position), position)
        return change + _read_piece(tables, row, line, states, stop, row[STOP])
    for first, last, flip in ((c, d, flip_second), (b, c, False), (a, b, flip_first)):
        if flip or last - first == 1:
            for source in range(last - 1, first - 1, -1):
                change += _read_car(tables, row, line, states, source, source)
                if change > hopeless:
                    return enough + 1
        elif first < last:
            change += _read_piece(tables, row, line, states, first, last)
        if change > hopeless:
            return enough + 1
    return change + _read_piece(tables, row, line, states, d, row[STOP])


@outlined
def reread(tables: Tables, line: Line, start: int, stop: int) -> int:
    """Brings all readings up to date after the cars from `start` up to `stop` have changed, and
    returns how many it made."""
    numbers, count = tables.numbers, 0
    for row in tables.automata:
        position, has_changed = max(start, row[START]), False
        while position < row[STOP] and (position < stop or has_changed):
            values, readings = _values(tables, row, line, position), _readings(row, position)
            differences = 0
            for lane in range(row[LANES]):
                state = at(numbers, readings + lane - row[LANES]) & STATE_BITS
                reading = at(numbers, state + at(numbers, values + lane))
                differences |= reading ^ at(numbers, readings + lane)
                numbers[unsigned(readings + lane)] = reading
            position, has_changed = position + 1, differences & STATE_BITS != 0
            count += row[LANES]
    return count


@helper
def reread_after(tables: Tables, line: Line, move: Move) -> int:
    """The same for a move."""
    if not len(tables.automata):
        return 0
    if middle_stays(move):
        return reread(tables, line, move.a, move.b) + reread(tables, line, move.c, move.d)
    return reread(tables, line, move.a, move.d)


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    count = 0
    for position in range(row[START], row[STOP]):
        costs = 0
        for lane in range(row[LANES]):
            costs |= at(tables.numbers, _readings(row, position) + lane) >> COST_SHIFT
        faults[count] = position
        count += costs > 0
    return count

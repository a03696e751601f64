"""Automata in the local search: a delta reads on from each cut until the state is what it was.

For every position, an automaton keeps its *reading*: its state behind that car, and what the car
cost. A move makes a piece begin in another state. But once the automaton reaches some car of the
piece in the same state as before, the rest of the piece costs what it did:

    the piece's old states   2 1 0 3 2 4 ...
    its new states           4 3 1 3          so only four cars are read

Automata with one objective, weight and stretch are read side by side, since a day has one for each
station. Most soon come back to their old states and drop out, so a move takes a few steps for each,
however far it carries its cars.
"""

from collections.abc import Sequence

import numpy as np

from aco.local.line import Line, Move, at, changed_within, middle_stays
from aco.local.terms.tables import TableBuilder, Tables, source_of, value_at
from carseq.jit import helper, outlined
from carseq.jit.casts import unsigned
from carseq.terms.tabulated import Tabulated

KIND = Tabulated
DELTA_NANOSECONDS = 500

# The fields of a row. VALUES, READINGS and SCRATCH say where tables begin in `Tables.numbers`.
LOOK = 0  # the column with each car's look: a number shared by cars that no automaton tells apart
VALUES = 1  # by look and automaton: the value that it reads, plus where its own table begins
READINGS = 2  # by position and automaton: its reading
SCRATCH = 3  # three rows by automaton, for use during a delta
AUTOMATA = 4  # the number of automata
START = 5  # the first position of their stretch
STOP = 6  # one past its last
LIKELY_SAVING = 7  # the units that the rest of a move may well win back

# A reading is one number, with the cost in its high bits and the state in its low ones. A state is
# held as the offset of its row in the automaton's table, whose entries are readings too. So a step
# is one look-up: `reading = numbers[state + value]`.
COST_SHIFT = 32
STATE_BITS = 2**32 - 1

# LIKELY_SAVING is so many times the units of the dearest car. If it is raised, fewer good moves are
# given up, and bad ones are read for longer.
DEAREST_CARS_SAVED = 1.5


def rows(terms: Sequence[Tabulated], builder: TableBuilder) -> list[list[int]]:
    """One row for all these terms, which hold for the same stretch; or none if that is empty."""
    within = terms[0].within
    if not within:
        return []
    automata = len(terms)
    start, stop = builder.ends_of(within)
    table_starts = np.array([builder.numbers(_table_of_readings(term)) for term in terms])
    values_by_class = np.column_stack([term.values for term in terms]) + table_starts
    values_by_look, look_by_class = np.unique(values_by_class, axis=0, return_inverse=True)
    # The readings begin one position before the stretch, with each automaton's first state.
    readings = np.zeros((1 + len(within), automata), np.int64)
    readings[0] = [term.start * term.next.shape[1] for term in terms]
    row = [
        builder.column(look_by_class.ravel()),
        builder.numbers(values_by_look),
        builder.numbers(readings) - (start - 1) * automata,
        builder.numbers(np.zeros((3, automata), np.int64)),
        automata,
        start,
        stop,
        round(DEAREST_CARS_SAVED * max(term.largest_step for term in terms)),
    ]
    builder.automata.append(row)
    return [row]


def _table_of_readings(term: Tabulated) -> np.ndarray:
    """By state and value: the reading that follows."""
    row_width = term.next.shape[1]
    return (term.cost << COST_SHIFT) + term.next * row_width


@helper
def _readings_at(row: np.ndarray, position: int) -> int:
    """Where the automata's readings for that position begin in `Tables.numbers`."""
    return row[READINGS] + position * row[AUTOMATA]


@helper
def _values_at(tables: Tables, row: np.ndarray, line: Line, position: int) -> int:
    """Where the automata's values for the car at that position begin in `Tables.numbers`."""
    return row[VALUES] + value_at(tables, row[LOOK], line, position) * row[AUTOMATA]


@helper
def _load_states(tables: Tables, row: np.ndarray, states: np.ndarray, position: int) -> None:
    """Sets `states` to those that the automata now have behind that position."""
    readings = _readings_at(row, position)
    for automaton in range(len(states)):
        states[automaton] = at(tables.numbers, readings + automaton) & STATE_BITS


@helper
def _read_car(
    tables: Tables, row: np.ndarray, line: Line, states: np.ndarray, source: int, instead_of: int
) -> int:
    """Lets all automata read the car at position `source`, which moves their `states` on.

    Returns that car's cost, less what the car at position `instead_of` costs now.
    """
    numbers = tables.numbers
    change = 0
    values = _values_at(tables, row, line, source)
    old = _readings_at(row, instead_of)
    for automaton in range(len(states)):
        reading = at(numbers, states[automaton] + at(numbers, values + automaton))
        states[automaton] = reading & STATE_BITS
        change += (reading >> COST_SHIFT) - (at(numbers, old + automaton) >> COST_SHIFT)
    return change


@helper
def _read_piece(
    tables: Tables, row: np.ndarray, line: Line, states: np.ndarray, start: int, stop: int
) -> int:
    """Lets the automata read the cars from `start` up to `stop`, which moves their `states` on.

    Returns how much more those cars cost than now. An automaton is read only while it is *off
    track*: in another state than it has at that car now.
    """
    numbers = tables.numbers
    old = _readings_at(row, start - 1)
    # The first `count` entries of these two are the automata that are off track, and their states.
    # Each automaton is written to them, and overwritten by the next unless it is counted.
    off_track = numbers[unsigned(row[SCRATCH] + row[AUTOMATA]) :]
    their_states = numbers[unsigned(row[SCRATCH] + 2 * row[AUTOMATA]) :]
    count = change = 0
    for automaton in range(len(states)):
        off_track[unsigned(count)] = automaton
        their_states[unsigned(count)] = states[automaton]
        count += states[automaton] != at(numbers, old + automaton) & STATE_BITS
    position = start
    while count and position < stop:
        values = _values_at(tables, row, line, position)
        old = _readings_at(row, position)
        still_off = 0
        for k in range(count):
            automaton = off_track[k]
            reading = at(numbers, their_states[k] + at(numbers, values + automaton))
            old_reading = at(numbers, old + automaton)
            change += (reading >> COST_SHIFT) - (old_reading >> COST_SHIFT)
            off_track[unsigned(still_off)] = automaton
            their_states[unsigned(still_off)] = reading & STATE_BITS
            still_off += (reading ^ old_reading) & STATE_BITS != 0
        count = still_off
        position = position + 1
    # The automata that are back on track end the piece in their old states.
    _load_states(tables, row, states, stop - 1)
    for k in range(count):
        states[unsigned(off_track[k])] = their_states[k]
    return change


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    """The change in the automata's units, which is 0 for a move outside their stretch."""
    start, stop = changed_within(move, row[START], row[STOP])
    return _delta(tables, row, line, move, now, enough) if start < stop else 0


@outlined
def _delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    """Reads the move's pieces in their new places, and then the cars behind the move."""
    a, b, c, d, flip_first, flip_second = move
    start, stop = changed_within(move, row[START], row[STOP])
    states = tables.numbers[row[SCRATCH] : row[SCRATCH] + row[AUTOMATA]]
    change = 0
    # `enough` allows for a saving of all the units that there are `now`. Far fewer are likely.
    hopeless = enough - now + row[LIKELY_SAVING]
    _load_states(tables, row, states, start - 1)
    if a < row[START] or d > row[STOP]:  # Cars enter or leave the stretch, so each one counts.
        for position in range(start, stop):
            change += _read_car(tables, row, line, states, source_of(move, position), position)
        return change + _read_piece(tables, row, line, states, stop, row[STOP])
    for piece_start, piece_stop, flip in ((c, d, flip_second), (b, c, False), (a, b, flip_first)):
        if flip or piece_stop - piece_start == 1:  # A reversed piece has no old track to rejoin.
            for source in range(piece_stop - 1, piece_start - 1, -1):
                change += _read_car(tables, row, line, states, source, source)
                if change > hopeless:
                    return enough + 1
        elif piece_start < piece_stop:
            change += _read_piece(tables, row, line, states, piece_start, piece_stop)
        if change > hopeless:
            return enough + 1
    return change + _read_piece(tables, row, line, states, d, row[STOP])


@outlined
def reread(tables: Tables, line: Line, start: int, stop: int) -> int:
    """Brings all readings up to date after the cars from `start` up to `stop` have changed.

    It reads on behind `stop` until no state differs any more. Returns how many readings it made.
    """
    numbers = tables.numbers
    count = 0
    for row in tables.automata:
        position = max(start, row[START])
        has_changed = False
        while position < row[STOP] and (position < stop or has_changed):
            values = _values_at(tables, row, line, position)
            readings = _readings_at(row, position)
            differences = 0
            for automaton in range(row[AUTOMATA]):
                state = at(numbers, readings + automaton - row[AUTOMATA]) & STATE_BITS
                reading = at(numbers, state + at(numbers, values + automaton))
                differences |= reading ^ at(numbers, readings + automaton)
                numbers[unsigned(readings + automaton)] = reading
            position = position + 1
            has_changed = differences & STATE_BITS != 0
            count += row[AUTOMATA]
    return count


@helper
def reread_after(tables: Tables, line: Line, move: Move) -> int:
    """Brings all readings up to date after a move, and returns how many it made."""
    if not len(tables.automata):
        return 0
    if middle_stays(move):
        return reread(tables, line, move.a, move.b) + reread(tables, line, move.c, move.d)
    return reread(tables, line, move.a, move.d)


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    """Lists the cars that cost something in any of the automata."""
    count = 0
    for position in range(row[START], row[STOP]):
        costs = 0
        for automaton in range(row[AUTOMATA]):
            costs |= at(tables.numbers, _readings_at(row, position) + automaton) >> COST_SHIFT
        faults[count] = position  # The next car overwrites this, unless this one is counted.
        count += costs > 0
    return count

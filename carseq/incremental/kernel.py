"""What a move changes in the cost of each objective.

A move is first made on a *trial* copy of the line. Limits on spans keep each span's load, so only
the spans over a changed position are looked at. The other kinds of term are *scanned*: their units
are counted anew along the trial line, which takes about a nanosecond a car.

For example, under "at most 1 in 2" the line A b A A b has the loads 1, 1, 2, 1 and one unit.
Swapping its last two cars lowers the third load to 1, and leaves the fourth as it was.

Every table is a plain array, since numba is slow to take a tuple of them from Python.
"""

import numpy as np

from carseq.jit import helper, kernel

SWAP, MOVE, REVERSE = range(3)

# The columns that the rows of `series` and of `scanned` share. `BY_CLASS` is where the term's
# number for each class begins in `numbers`, and `RANK` is the entry of `changes` that it counts in.
RANK, WEIGHT, BY_CLASS = range(3)
# The other columns of `series`. `LOADS` is where the loads of its spans begin in `numbers`.
START, NUMBER, SIZE, STEP, LEAST, MOST, CAP, LOADS = range(3, 11)
# The other columns of `scanned`. Each kind of term says what its settings are.
KIND, FIRST, STOP, UNITS, TRIAL_UNITS, SETTINGS = range(3, 9)
COLUMNS = 14

# The kinds of term that are scanned.
NEIGHBOURS, RUNS, TABULATED, PLACEMENT, LATENESS = range(5)


@kernel
def try_move(
    lines: np.ndarray,
    series: np.ndarray,
    scanned: np.ndarray,
    numbers: np.ndarray,
    changes: np.ndarray,
    move: int,
    one: int,
    other: int,
    is_made: bool,
) -> int:
    """Fills in the move's `changes` and returns the first. The move stays only if it `is_made`.

    `lines` has the line, and then the trial copy, which is the same between two calls.
    """
    line = lines[0]
    trial = lines[1]
    low = min(one, other)
    high = max(one, other)
    stride = max(1, high - low) if move == SWAP else 1
    _rearrange(line, trial, move, one, other)
    for rank in range(len(changes)):
        changes[rank] = 0
    for position in range(low, high + 1, stride):
        _put(series, numbers, changes, position, line[position], trial[position], True)
    for row in scanned:
        row[TRIAL_UNITS] = _units(row, numbers, trial)
        changes[row[RANK]] += row[WEIGHT] * (row[TRIAL_UNITS] - row[UNITS])
        if is_made:
            row[UNITS] = row[TRIAL_UNITS]
    for position in range(low, high + 1, stride):
        if is_made:
            line[position] = trial[position]
        else:
            _put(series, numbers, changes, position, trial[position], line[position], False)
            trial[position] = line[position]
    return changes[0]


@helper
def _rearrange(line: np.ndarray, trial: np.ndarray, move: int, one: int, other: int) -> None:
    if move == SWAP:
        trial[one] = line[other]
        trial[other] = line[one]
    elif move == REVERSE:
        for position in range(min(one, other), max(one, other) + 1):
            trial[position] = line[one + other - position]
    else:
        direction = 1 if other > one else -1
        for position in range(one, other, direction):
            trial[position] = line[position + direction]
        trial[other] = line[one]


@helper
def _put(
    series: np.ndarray,
    numbers: np.ndarray,
    changes: np.ndarray,
    position: int,
    old: int,
    new: int,
    counts: bool,
) -> None:
    """Puts the class `new` in the place of `old` in the loads. If it `counts`, the change in their
    units is added to `changes`."""
    for row in series:
        difference = numbers[row[BY_CLASS] + new] - numbers[row[BY_CLASS] + old]
        if difference == 0:
            continue
        offset = position - row[START]
        first = offset - row[SIZE] + 1
        last = offset
        if row[STEP] > 1:
            first = (offset - row[SIZE]) // row[STEP] + 1
            last = offset // row[STEP]
        units = 0
        for span in range(max(0, first), min(row[NUMBER], last + 1)):
            load = numbers[row[LOADS] + span]
            numbers[row[LOADS] + span] = load + difference
            units += _span_units(row, load + difference) - _span_units(row, load)
        if counts:
            changes[row[RANK]] += row[WEIGHT] * units


@helper
def _span_units(row: np.ndarray, load: int) -> int:
    allowed = min(max(load, row[LEAST]), row[MOST])
    return min(abs(load - allowed), row[CAP])


@helper
def _units(row: np.ndarray, numbers: np.ndarray, line: np.ndarray) -> int:
    """A scanned term's units on the line, without those of the backlog, which no move changes."""
    by_class = numbers[row[BY_CLASS] :]
    cars = line[row[FIRST] : row[STOP]]
    settings = row[SETTINGS:]
    if row[KIND] == NEIGHBOURS:
        return _neighbour_units(settings, numbers, by_class, cars)
    if row[KIND] == RUNS:
        return _run_units(settings, by_class, cars)
    if row[KIND] == TABULATED:
        return _automaton_units(settings, numbers, by_class, cars)
    units = 0
    further = numbers[settings[0] :]  # A placement's stop by class, or each position's day.
    for position in range(len(cars)):
        car = cars[position]
        if row[KIND] == PLACEMENT:
            units += position < by_class[car] or position >= further[car]
        else:
            units += max(0, further[position] - by_class[car])
    return units


@helper
def _neighbour_units(
    settings: np.ndarray, numbers: np.ndarray, values: np.ndarray, cars: np.ndarray
) -> int:
    """A `width` of 0 says that there is no table."""
    previous, table, width = settings[:3]
    units = 0
    for car in cars:
        value = values[car]
        if previous >= 0:
            units += numbers[table + previous * width + value] if width else value != previous
        previous = value
    return units


@helper
def _run_units(settings: np.ndarray, values: np.ndarray, cars: np.ndarray) -> int:
    least, most, value, length, is_own = settings[:5]
    counts = is_own and length > 0  # whether the run at hand pays when it ends
    units = 0
    for car in cars:
        if values[car] != value:
            if counts and value >= 0:
                units += max(0, least - length, length - most)
            value = values[car]
            length = 0
        length += 1
        counts = True
    if counts and value >= 0:
        units += max(0, least - length, length - most)
    return units


@helper
def _automaton_units(
    settings: np.ndarray, numbers: np.ndarray, values: np.ndarray, cars: np.ndarray
) -> int:
    state, following, costs, width = settings[:4]
    units = 0
    for car in cars:
        entry = state * width + values[car]
        units += numbers[costs + entry]
        state = numbers[following + entry]
    return units

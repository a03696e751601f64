"""Two objectives weighted into one, so that a search for one cost can aim at part of a front.

A *rate* says how many units of the second objective one unit of the first is worth. Between the
points (10, 50) and (20, 30) it is 2. A higher rate aims nearer to the first objective's end.
"""

from collections.abc import Sequence

import numpy as np

from carseq.run.archive import Entry, ParetoArchive

# The lighter objective's weight. Weights are whole numbers, so a larger one allows finer rates.
UNIT = 100
STEEPEST = 1000  # The highest rate, and 1 over the lowest. A higher one makes for larger weights.
# Each objective that is held weighs so many times the next, so that no one move pays for a loss in
# it. A higher step is safer, and makes for larger weights.
HELD_STEP = 100
# The rates at the two ends of a front lie this factor from that of the whole front. If it is
# raised, the searches spend more time near the ends.
END_FACTOR = 16


def rate_along(entries: Sequence[Entry]) -> float:
    """The rate between the first and the last of some entries. For a single entry it is 1."""
    left = entries[0]
    right = entries[-1]
    if left is right:
        return 1.0
    return (left.second - right.second) / (right.first - left.first)


def rate_at(archive: ParetoArchive, leaning: float) -> float:
    """The rate for a part of the front. The `leaning` is 1 at the first objective's end, and 0 at
    the second's.
    """
    return rate_along(archive.entries) * END_FACTOR ** (2 * leaning - 1)


def blend(archive: ParetoArchive, rate: float, unit: int = UNIT) -> dict[str, int]:
    """Weights for the two objectives at this rate, and far heavier ones for those that are held.

    A rate of 2.5 gives the two 250 and 100, and one held objective 25,000.
    """
    rate = float(np.clip(rate, 1 / STEEPEST, STEEPEST))
    first_weight = round(unit * max(rate, 1))
    second_weight = round(unit * max(1 / rate, 1))
    weights = {}
    for rank, name in enumerate(archive.held):
        steps_above = len(archive.held) - rank
        weights[name] = max(first_weight, second_weight) * HELD_STEP**steps_above
    first, second = archive.between
    weights[first] = first_weight
    weights[second] = second_weight
    return weights


def best_at(archive: ParetoArchive, rate: float) -> Entry:
    """The point of the front that costs least at this rate."""
    return min(archive.entries, key=lambda entry: rate * entry.first + entry.second)

"""Two objectives weighted into one, so that a search for one cost can aim at part of a front."""

from collections.abc import Sequence

import numpy as np

from carseq.run.archive import Entry, ParetoArchive

UNIT = 100  # the lighter one's weight, so that the other can be a fraction more
STEEPEST = 1000
HELD_STEP = 100  # a held objective outweighs what any one move does to the next
SPAN = 16  # how far the rates at the two ends lie from that of the whole front, as a factor


def rate_along(entries: Sequence[Entry]) -> float:
    """What a unit of the first objective is worth in the second, between the outer entries."""
    left, right = entries[0], entries[-1]
    return 1.0 if left is right else (left.second - right.second) / (right.first - left.first)


def rate_at(archive: ParetoArchive, leaning: float) -> float:
    """The rate for a part of the front. The `leaning` is 1 at the first objective's end, and 0 at
    the second's.
    """
    return rate_along(archive.entries) * SPAN ** (2 * leaning - 1)


def blend(archive: ParetoArchive, rate: float, unit: int = UNIT) -> dict[str, int]:
    rate = float(np.clip(rate, 1 / STEEPEST, STEEPEST))
    pair = round(unit * max(rate, 1)), round(unit * max(1 / rate, 1))
    count = len(archive.held)
    held = {name: max(pair) * HELD_STEP ** (count - k) for k, name in enumerate(archive.held)}
    return held | dict(zip(archive.between, pair, strict=True))


def best_at(archive: ParetoArchive, rate: float) -> Entry:
    return min(archive.entries, key=lambda entry: rate * entry.first + entry.second)

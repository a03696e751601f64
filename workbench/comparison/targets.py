"""How soon runs reach a target cost: their times, the expected running time, and the profile."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from carseq.errors import InputError, quoted
from workbench.comparison.rows import Row, by_instance, by_variant

SHORTEST_SECONDS = 1e-3  # A quicker run counts as this in a ratio, since its time is mostly noise.


class Target(NamedTuple):
    """So much above an instance's best known cost, which is its optimum wherever that is proven."""

    above: float = 0
    is_in_percent: bool = False

    @classmethod
    def of(cls, given: object) -> "Target":
        """From a number, or a text such as "2" or "5%"."""
        found = re.fullmatch(r"\s*\+?(\d+(?:\.\d*)?|\.\d+)\s*(%?)\s*", str(given))
        if not found:
            raise InputError(
                "a target says how far above the best known cost it lies, as 2 or 5% do, and "
                f"{quoted(given)} does not"
            )
        return cls(float(found[1]), bool(found[2]))

    def cost_for(self, best_known: int) -> int:
        """The highest cost that reaches it."""
        above = best_known * self.above / 100 if self.is_in_percent else self.above
        return best_known + math.floor(round(above, 9))


def with_times_to_target(row: Row, target: Target) -> Row:
    """The row with its `target`, each finished run's time to it, and the expected running time.

    That is all the time spent, divided by the runs that got there. With three runs of 10 s, of
    which one gets there after 4 s, it is 24 s. A failed run is taken to have spent its whole limit.
    """
    if "improvements" not in row or row["best_known"] is None:
        return row
    cost = target.cost_for(row["best_known"])
    times = []
    spent = row["failed"] * (row["time_limit"] or 0)
    for improvements, seconds in zip(row["improvements"], row["times"], strict=True):
        reached = next((at for at, own in improvements if own <= cost), None)
        times.append(reached)
        spent += seconds if reached is None else reached
    hits = len(times) - times.count(None)
    return row | {"target": cost, "times_to_target": times, "ert": spent / hits if hits else None}


def profile_of(rows: Sequence[Row]) -> list[Row]:
    """The data of Dolan and Moré's performance profile.

    For each entry and instance, it has the expected running time as a multiple of the best entry's,
    or None if no run reached the target.
    """
    if not any("ert" in row for row in rows):
        return []
    ratios: dict[str, list[float | None]] = {name: [] for name in by_variant(rows)}
    for block in by_instance(rows).values():
        times = {
            name: max(row["ert"], SHORTEST_SECONDS)
            for name, row in block.items()
            if row.get("ert") is not None
        }
        for name, own in ratios.items():
            own.append(times[name] / min(times.values()) if name in times else None)
    return [{"variant": name, "ratios": own} for name, own in ratios.items()]

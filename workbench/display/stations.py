"""Each station's load and conflicts under a sequence."""

from typing import NamedTuple

import carseq
from carseq import Option, Result
from carseq.scoring import Conflict


class Station(NamedTuple):
    option: Option
    cars: int
    utilisation: float
    conflicts: list[Conflict]

    @property
    def cost(self) -> int:
        return sum(conflict.cost for conflict in self.conflicts)

    def stretches(self, line_length: int) -> list[range]:
        """Today's positions, from 0, that lie in overloaded windows; overlaps are merged."""
        merged: list[range] = []
        for conflict in self.conflicts:
            start = max(0, conflict.start)
            if merged and start < merged[-1].stop:
                start = merged.pop().start
            merged.append(range(start, min(line_length, conflict.start + self.option.window)))
        return merged


def stations(result: Result) -> list[Station]:
    instance = result.instance
    needed = (instance.demand @ instance.needs).tolist()
    found = [
        Station(o, needed[j], instance.utilisation(j), []) for j, o in enumerate(instance.options)
    ]
    for conflict in carseq.conflicts(instance, result.sequence):
        found[conflict.option].conflicts.append(conflict)
    return found

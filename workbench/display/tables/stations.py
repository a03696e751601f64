"""Each station's load and conflicts under a sequence."""

from collections import deque
from typing import NamedTuple

import carseq
from carseq import Option, Result
from carseq.scoring import Conflict
from carseq.sequences import to_class_sequence
from workbench.display.terminal import say, show_table
from workbench.display.words import counted

CARS_NAMED = 6
PLACES_LISTED = 20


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


def station_rows(result: Result) -> tuple[list[str], list[list[object]]]:
    rows: list[list[object]] = [
        [
            s.option.name,
            f"{s.option.capacity} in {s.option.window}",
            s.option.priority + f", weight {s.option.weight}" * (s.option.weight > 1),
            s.cars,
            f"{s.utilisation:.0%}",
            s.cost,
        ]
        for s in stations(result)
    ]
    return ["station", "ratio", "priority", "cars", "load", "conflicts"], rows


def conflict_rows(result: Result) -> tuple[list[str], list[list[object]]]:
    """A row for each stretch of overloaded windows at a station, from the front of the line."""
    found, ids = [], result.vehicles or result.sequence
    sequence = to_class_sequence(result.instance, result.sequence)
    for j, station in enumerate(stations(result)):
        option, waiting = station.option, deque(station.conflicts)
        for stretch in station.stretches(result.instance.cars):
            inside = []
            while waiting and max(0, waiting[0].start) < stretch.stop:
                inside.append(waiting.popleft())
            needing = [str(ids[p]) for p in stretch if result.instance.needs[sequence[p], j]]
            more = len(needing) - CARS_NAMED
            row: list[object] = [
                f"{stretch.start + 1}-{stretch.stop}" if len(stretch) > 1 else stretch.stop,
                f"{option.name} ({option.ratio}, {option.priority})",
                f"{max(conflict.load for conflict in inside)} in {option.window}",
                ", ".join(needing[:CARS_NAMED]) + (f" and {more} more" if more > 0 else ""),
                sum(conflict.cost for conflict in inside),
            ]
            found.append((stretch.start, j, row))
    cars = "vehicles" if result.vehicles else "classes"
    headers = ["positions", "station", "at worst", f"{cars} that need it", "conflicts"]
    return headers, [row for *_, row in sorted(found)]


def show_conflicts(result: Result) -> None:
    headers, rows = conflict_rows(result)
    if rows:
        say()
        show_table(headers, rows[:PLACES_LISTED], range(4))
    more = len(rows) - PLACES_LISTED
    if more > 0:
        say(f"And {counted(more, 'more place')}: --out and --json have them all.")

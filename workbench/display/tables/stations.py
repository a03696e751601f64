"""Each station's load and conflicts under a sequence."""

from collections import deque
from typing import NamedTuple

import carseq
from carseq import Option, Result
from carseq.scoring import Conflict
from carseq.sequences import to_class_sequence
from workbench.display.terminal import say, show_table
from workbench.display.words import counted

CARS_NAMED = 6  # An overloaded stretch's row names this many cars, and only counts the others.
PLACES_LISTED = 20  # The terminal lists this many stretches, and only counts the others.


class Station(NamedTuple):
    """An option's station: how many cars need it, how loaded it is, and its overloaded windows."""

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
    """A station for each option, with the conflicts that the result's sequence has there."""
    instance = result.instance
    cars_needing = (instance.demand @ instance.needs).tolist()
    found = [
        Station(option, cars_needing[index], instance.utilisation(index), conflicts=[])
        for index, option in enumerate(instance.options)
    ]
    for conflict in carseq.conflicts(instance, result.line):
        found[conflict.option].conflicts.append(conflict)
    return found


def priority_and_weight(option: Option) -> str:
    """An option's priority, with its weight if that is more than 1."""
    if option.weight > 1:
        return f"{option.priority}, weight {option.weight}"
    return option.priority


def station_rows(result: Result) -> tuple[list[str], list[list[object]]]:
    """The headers and rows of the table of stations."""
    rows: list[list[object]] = [
        [
            station.option.name,
            f"{station.option.capacity} in {station.option.window}",
            priority_and_weight(station.option),
            station.cars,
            f"{station.utilisation:.0%}",
            station.cost,
        ]
        for station in stations(result)
    ]
    return ["station", "ratio", "priority", "cars", "load", "conflicts"], rows


def conflict_rows(result: Result) -> tuple[list[str], list[list[object]]]:
    """The headers, and a row for each stretch of overloaded windows at a station, from the front
    of the line."""
    instance = result.instance
    cars = result.line
    sequence = to_class_sequence(instance, result.line)
    rows = {}  # The keys are the stretch's first position and the option, to sort by.
    for index, station in enumerate(stations(result)):
        waiting = deque(station.conflicts)
        for stretch in station.stretches(instance.cars):
            inside = []
            while waiting and max(0, waiting[0].start) < stretch.stop:
                inside.append(waiting.popleft())
            needing = [str(cars[at]) for at in stretch if instance.needs[sequence[at], index]]
            rows[stretch.start, index] = _conflict_row(station.option, stretch, inside, needing)
    noun = "vehicles" if result.vehicles else "classes"
    headers = ["positions", "station", "at worst", f"{noun} that need it", "conflicts"]
    return headers, [rows[place] for place in sorted(rows)]


def _conflict_row(
    option: Option, stretch: range, conflicts: list[Conflict], needing: list[str]
) -> list[object]:
    names = ", ".join(needing[:CARS_NAMED])
    if len(needing) > CARS_NAMED:
        names += f" and {len(needing) - CARS_NAMED} more"
    return [
        f"{stretch.start + 1}-{stretch.stop}" if len(stretch) > 1 else stretch.stop,
        f"{option.name} ({option.ratio}, {option.priority})",
        f"{max(conflict.load for conflict in conflicts)} in {option.window}",
        names,
        sum(conflict.cost for conflict in conflicts),
    ]


def show_conflicts(result: Result) -> None:
    """Prints the first stretches of overloaded windows."""
    headers, rows = conflict_rows(result)
    if rows:
        say()
        show_table(headers, rows[:PLACES_LISTED], left=range(4))
    more = len(rows) - PLACES_LISTED
    if more > 0:
        say(f"And {counted(more, 'more place')}: --out and --json have them all.")

"""The picture of the line, in the report's own cells and colours.

It shows the built cars, then the line, and then the backlog. An *index* counts through all three
from 0, and a *position* counts the line's places from 1.
"""

from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from carseq import Result
from carseq.cars import is_empty_name
from carseq.day.past import BuiltCar
from carseq.rules.shifts import SHIFT
from carseq.sequences import to_classes
from carseq.values.calendar_words import day_in_words
from workbench.display import line_cells
from workbench.display.tables import shifts
from workbench.reports import style
from workbench.serving.derived.line import Line
from workbench.serving.document.document import EMPTY_PLACE

NO_COLOUR = -1


def of_line(line: Line) -> dict[str, Any]:
    """All that the browser needs to draw any part of the line."""
    result = line.result
    instance = result.instance
    past = instance.past.cars if instance.past else ()
    colours = [name for name in instance.colour_names if not is_empty_name(name)]
    colours = list(dict.fromkeys([*colours, *filter(None, (built.car.colour for built in past))]))
    index_of = {name: index for index, name in enumerate(colours)}
    by_class = np.array([index_of.get(kind.colour or "", NO_COLOUR) for kind in instance.classes])
    of_past = [
        index_of.get(built.car.colour or "", NO_COLOUR) if built.id else NO_COLOUR for built in past
    ]
    classes = to_classes(instance, [*result.line, *line.backlog])
    paints = map(to_hex, style.paints(tuple(colours))) if colours else ()
    steps = line.changes["steps"] if line.changes else []
    return {
        "cars": [*(built.id or EMPTY_PLACE for built in past), *line.fit.cars, *line.backlog],
        "built": len(past),
        "places": instance.cars,
        "frozen": line.frozen,
        "colour_of": of_past + by_class[classes].tolist(),
        "colours": list(zip(colours, paints, strict=True)),
        "rows": [*map(style.option_label, instance.options), *line_cells.ruled_rows(instance)],
        "states": _states(result, past, classes[instance.cars :]),
        "shades": style.CELLS,
        "legend": line_cells.legend(instance),
        "sections": _sections_of_past(past) + _sections(result, len(past)),
        "pinned": sorted(line.fit.pins.values()),
        "held": line.fit.held,
        "moved": [step["to"] for step in steps if step["to"] and not is_empty_name(step["order"])],
    }


def _states(result: Result, past: tuple[BuiltCar, ...], backlog: np.ndarray) -> list[str]:
    """Each row as a text with a digit for each car, which is far shorter than a JSON list. Off the
    line, only the options are shown."""
    options = len(result.instance.options)
    on_the_line = line_cells.states(result)
    stop = len(past) + result.instance.cars
    states = np.zeros((len(on_the_line), stop + len(backlog)), np.uint8)
    states[:, len(past) : stop] = on_the_line
    if options:
        states[:options, stop:] = result.instance.needs[backlog].T
    if options and past:
        states[:options, : len(past)] = np.array([built.car.options for built in past]).T
    return [(row + ord("0")).tobytes().decode() for row in states]


def _section(title: str, start: int, stop: int, sums: list[tuple[str, object]]) -> dict[str, Any]:
    return {"title": title, "start": start, "stop": stop, "sums": sums}


def _sections_of_past(past: tuple[BuiltCar, ...]) -> list[dict[str, Any]]:
    sections = []
    start = 0
    for (day, shift), cars in groupby(past, lambda built: (built.day, built.shift)):
        count = len(list(cars))
        when = ", ".join(filter(None, [day and day_in_words(day), shift]))
        title = f"Built: {when}" if when else "Built"
        sections.append(_section(title, start, start + count, [("places", count)]))
        start += count
    return sections


def _sections(result: Result, first: int) -> list[dict[str, Any]]:
    """The line or its shifts that are not past, from the index `first` on, and then the backlog."""
    instance = result.instance
    stop = first + instance.cars
    sections = []
    if instance.calendar:
        headers, rows = shifts.shift_rows(result)
        stretches = instance.calendar.from_now.each(SHIFT)
        # The shifts that are past have no row.
        to_come = list(zip(instance.shifts, stretches, strict=True))[-len(rows) :]
        for (shift, stretch), row in zip(to_come, rows, strict=True):
            title = f"{day_in_words(shift.day)}, {shift.name}"
            sums = list(zip(headers, row, strict=True))[2:]  # The title has the first two cells.
            start = min(first + stretch.start, stop)
            sections.append(_section(title, start, min(first + stretch.stop, stop), sums))
    else:
        sections.append(_section("The line", first, stop, []))
    backlog = _section("Backlog", stop, stop + instance.backlog, [("orders", instance.backlog)])
    return [*sections, backlog]

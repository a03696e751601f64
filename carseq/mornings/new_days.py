"""Which orders of an old plan have another day in a new one."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from carseq.cars import Label, is_empty_name
from carseq.model import Instance
from carseq.restrictions.old_plan import slots_of


def new_days(
    line: Instance, old: Sequence[tuple[Label, date | None]], cars: Sequence[Label]
) -> list[dict[str, Any]]:
    """For the `old` cars that are still ordered, each with its day. One that goes to the backlog
    has no new day. Where cars have only class labels, as many as can do so are taken to keep
    theirs."""
    if not line.calendar:
        return []
    planned = Counter((str(car), slot.day) for car, slot in zip(cars, slots_of(line), strict=True))
    leaving = []
    for car, day in old:
        if day and not is_empty_name(car):
            if planned[str(car), day]:
                planned[str(car), day] -= 1
            else:
                leaving.append((car, day))
    arriving = defaultdict(list)
    for name, new_day in planned.elements():
        arriving[name].append(new_day)
    changes = []
    for car, day in leaving:
        new_day = arriving[str(car)].pop(0) if arriving[str(car)] else None
        changes.append(
            {"order": car, "from": day.isoformat(), "to": new_day and new_day.isoformat()}
        )
    return changes

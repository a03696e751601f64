"""The day that is left to plan once some cars are built.

No solver learns of the past. The built cars become the day's earlier cars, the shifts lose their
past places, and the parts lose what the built cars have taken.
"""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import groupby, takewhile

from carseq.cars import EMPTY_MARK, Car, CarClass, Label, OwnRows, is_empty_name
from carseq.day.past import BuiltCar, Past
from carseq.day.supply import doubts_about_use, pieces_taken, rows_by_part
from carseq.errors import InputError, InputWarning
from carseq.model import Instance
from carseq.mornings.now import Cut, Now, Places
from carseq.mornings.progress import Progress, progress_of
from carseq.restrictions.old_plan import OldPlan, Slot
from carseq.rules.shifts import Begun, Calendar, Shift
from carseq.sequences import all_orders, given_sequence

LEAST_LOOK_BACK = 100  # built cars that are kept for runs and automata, which have no window
UNKNOWN_SHIFT = "earlier"


def at_morning(
    day: Instance, plan: OldPlan | None, now: Now | None, built: Sequence[str] | None
) -> tuple[Instance, OldPlan | None]:
    """The day without its past, and the plan without it. Both stay as they are if nothing is
    past."""
    if now is None and built is None and (day.past or not (plan is not None and plan.built)):
        return day, plan
    if day.past:
        raise InputError(
            "this day has a past already: give now and built with the day as it was read"
        )
    if not day.names_vehicles:
        raise InputError("to tell which cars are built, the book needs an id for each")
    whole = OldPlan([]) if plan is None else plan
    progress = progress_of(day, whole, now, built)
    cars, own_rows = _built_cars(day, whole, progress)
    past = Past(tuple(cars), not_reached=tuple(progress.not_reached))
    today = with_past(replace_rows(day, own_rows), past, progress.cut)
    for doubt in [*progress.doubts, *doubts_about_use(today)]:
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return today, None if plan is None else progress.left


def replace_rows(day: Instance, own_rows: OwnRows | None) -> Instance:
    """The same day with other cells for its plan to give back."""
    return day if own_rows is day.own_rows else replace(day, own_rows=own_rows)


def with_past(day: Instance, past: Past, cut: Cut | None) -> Instance:
    """The day that is left. Of the `past`, this takes the cars, and works out the rest."""
    cars, shifts, begun = list(past.cars), day.shifts, None
    counted, in_the_table = 0, len(cars)
    if day.calendar and cut:
        shifts, begun, in_the_table = _shifts_so_far(day, day.calendar, cars, cut)
        counted = sum(begun.built)
    look_back = max([LEAST_LOOK_BACK, counted, *_window_sizes(day)])
    previous = [*day.previous, *(built.car for built in cars)][-look_back:]
    users = [built.car for built in cars[len(cars) - in_the_table :]]
    parts_used = [
        (name, int(pieces_taken(day, rows, users).sum()))
        for name, rows in rows_by_part(day.parts).items()
    ]
    ordered = {id_ for kind in day.classes for id_ in kind.vehicles}
    first_needed = len(cars) - max(look_back, in_the_table if day.parts else 0)
    # An order that is still in the book must stay on record, or it would be new tomorrow.
    carried = [built for k, built in enumerate(cars) if k >= first_needed or built.id in ordered]
    classes, given_order = _not_yet_built(day, {built.id for built in cars})
    return replace(
        day,
        classes=classes,
        given_order=given_order,
        previous=tuple(previous),
        open_batch=_open_batch(day, cars),
        built=counted,
        shifts=shifts,
        places=None if shifts or day.places is None else max(1, day.places - len(cars)),
        past=replace(past, cars=tuple(carried), begun=begun, parts_used=tuple(parts_used)),
    )


def _window_sizes(day: Instance) -> list[int]:
    return [option.window for option in day.options] + [rule.phrase.size for rule in day.rules]


def _built_cars(
    day: Instance, plan: OldPlan, progress: Progress
) -> tuple[list[BuiltCar], OwnRows | None]:
    """The book describes the cars that it still has, and the plan the others. The planner's cells
    of those join the book's, so that the new plan can carry them on."""
    known: dict[str, Car] = {}
    for kind in day.classes:
        known |= dict.fromkeys(kind.vehicles, Car(kind.options, kind.colour, kind.features))
    gone = [id_ for id_, _ in progress.built if id_ not in known and not is_empty_name(id_)]
    own_rows = day.own_rows
    if gone:
        described = dict(zip(gone, plan.describe(day, gone), strict=True))
        known |= {id_: one.car for id_, one in described.items()}
        if own_rows:
            cells = {id_: one.cells for id_, one in described.items() if one.cells}
            own_rows = own_rows._replace(rows=own_rows.rows | cells)
    cars, colour = [], day.previous[-1].colour if day.previous else None
    for id_, slot in progress.built:
        if is_empty_name(
            id_
        ):  # It makes no change of colour, so the last colour goes on through it.
            blank = Car((False,) * len(day.options), colour, (EMPTY_MARK,))
            cars.append(BuiltCar(None, slot.day, slot.shift, blank))
        else:
            cars.append(BuiltCar(id_, slot.day, slot.shift, known[id_]))
            colour = known[id_].colour
    return cars, own_rows


def _not_yet_built(
    day: Instance, built: set[str | None]
) -> tuple[tuple[CarClass, ...], tuple[int, ...]]:
    """The classes without the built cars, and the order as given. A class may be left with none, so
    that a rule which names only its cars still finds them."""
    classes = []
    for kind in day.classes:
        left = tuple(id_ for id_ in kind.vehicles if id_ not in built)
        classes.append(
            kind if left == kind.vehicles else replace(kind, demand=len(left), vehicles=left)
        )
    if not any(kind.demand for kind in classes):
        raise InputError("every order is built, so there is nothing to plan")
    listed = zip(day.given_order, given_sequence(day), strict=True)
    given_order = [index for index, id_ in listed if id_ not in built]
    # One class of each sort is enough for that, and a book that keeps its built orders has many.
    sorts = {(kind.options, kind.colour, kind.features) for kind in classes if kind.demand}
    words = {word for _, colour, features in sorts for word in (colour, *features)}
    kept = []
    for index, kind in enumerate(classes):
        own = {kind.colour, *kind.features}
        if kind.demand or not own <= words:
            kept.append(index)
            words |= own
    number = {index: k for k, index in enumerate(kept)}
    return tuple(classes[index] for index in kept), tuple(number[index] for index in given_order)


def _open_batch(day: Instance, cars: list[BuiltCar]) -> int:
    """The batch limit runs on through the built cars. An empty place ends a batch."""
    if not (cars and day.batch_limit):
        return day.open_batch if not cars else 0
    colour = cars[-1].car.colour
    run = len(
        list(takewhile(lambda built: built.id and built.car.colour == colour, reversed(cars)))
    )
    if run == len(cars) and day.previous and day.previous[-1].colour == colour:
        run += day.open_batch
    return min(run, day.batch_limit)


def _shifts_so_far(
    day: Instance, calendar: Calendar, cars: list[BuiltCar], cut: Cut
) -> tuple[tuple[Shift, ...], Begun, int]:
    """The shifts, how far they have come, and how many cars the table's own shifts have built.

    A past shift's cars count only while some rule that holds there has not ended. If such a shift
    has left the table, it is made again from the built cars.
    """
    places, counts, earlier = Places(calendar), Counter[int](), []
    for (when, name), own in groupby(cars, lambda built: (built.day, built.shift)):
        count = len(list(own))
        index = min(places.shift_of(Slot(None, when, name)), cut.shift) if when else cut.shift
        if when is None and not cut.position:
            when, index = calendar.days[0] - timedelta(1), -1
        if when and index < 0:
            earlier.append(Shift(when, name or UNKNOWN_SHIFT, count))
        else:
            counts[index] += count
    shifts = (*earlier, *day.shifts)
    built = (*(shift.cars for shift in earlier), *(counts[k] for k in range(cut.shift + 1)))
    gone = cut.position - calendar.cuts[cut.shift]
    so_far = Calendar(shifts, Begun(built, gone, cut.position))
    begin = so_far.now
    for rule in day.rules:
        if not rule.is_everywhere:
            stretches = rule.stretches(so_far.places, so_far)
            begin = min([begin, *(own.start for own in stretches if own.stop > so_far.now)])
    first = next(k for k in range(len(built)) if so_far.cuts[k + 1] > begin or k == len(built) - 1)
    built = (0,) * first + built[first:]
    needless = min(first, len(earlier))
    return shifts[needless:], Begun(built[needless:], gone, cut.position), counts.total()


def known_ids(day: Instance, plan: OldPlan | None) -> list[Label]:
    """The ids that a list of built orders may have: those of the book, and those of the plan."""
    planned = [] if plan is None else [*plan, *(id_ for id_, _ in plan.built)]
    return [*all_orders(day), *(id_ for id_ in planned if not is_empty_name(id_))]

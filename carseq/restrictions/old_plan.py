"""The plan that was handed out, with all that it says beside its sequence."""

from collections.abc import Callable, Sequence
from datetime import date, time
from typing import NamedTuple

from carseq.cars import Car, Label, empty_name, is_empty_name, settle
from carseq.errors import Finding, InputError, quoted
from carseq.model import Instance
from carseq.result import Result
from carseq.sequences import to_classes


class Slot(NamedTuple):
    """Where a plan has a car. Each part is None if the plan does not say."""

    position: int | None = None
    day: date | None = None
    shift: str | None = None
    starts: time | None = None


class Described(NamedTuple):
    """A car as a plan describes it, with the planner's own cells if the plan has those."""

    car: Car
    cells: list[object] | None = None


# From today's instance and some ids, to what the plan says of those cars.
Describe = Callable[[Instance, Sequence[str]], list[Described]]


class OldPlan(list[Label]):
    """The ids or labels of its cars that were still to be built, and the names of its empty places.
    It is a list, so it goes wherever a start does.

    Attributes:
        slots: One for each of its entries.
        built: The cars that it has as built already, oldest first, each with its slot.
        describe: It gives the columns of cars that have since left the book.
    """

    def __init__(
        self,
        cars: Sequence[Label],
        slots: Sequence[Slot] | None = None,
        built: Sequence[tuple[str, Slot]] = (),
        describe: Describe | None = None,
    ) -> None:
        super().__init__(cars)
        self.slots = [Slot(k + 1) for k in range(len(cars))] if slots is None else list(slots)
        self.built = list(built)
        self.describe = describe or _refuse_to_describe

    @classmethod
    def of(cls, plan: Sequence[Label]) -> "OldPlan":
        """A bare list says nothing of days."""
        return plan if isinstance(plan, OldPlan) else cls(plan)

    @classmethod
    def of_result(cls, result: Result) -> "OldPlan":
        """A result holds its instance, so it can describe all its cars."""
        past = result.instance.past.cars if result.instance.past else ()
        built = [(car.id or empty_name(1), Slot(None, car.day, car.shift)) for car in past]

        def describe(today: Instance, ids: Sequence[str]) -> list[Described]:
            return _described_by(result.instance, today, ids)

        return cls(result.line, slots_of(result.instance), built, describe)

    def with_entries(self, cars: Sequence[Label], slots: Sequence[Slot]) -> "OldPlan":
        """The same plan with another line."""
        return OldPlan(cars, slots, self.built, self.describe)

    def with_days_of(self, instance: Instance) -> "OldPlan":
        """A plan that names no days is taken to begin with the first place of the instance's
        shifts."""
        if not instance.calendar or any(slot.day for slot in self.slots):
            return self
        own = slots_of(instance)[: len(self)]
        return self.with_entries(self, own + self.slots[len(own) :])

    def followed_by(self, cars: Sequence[Label]) -> "OldPlan":
        """The plan with these cars behind its own, in no slot."""
        return self.with_entries([*self, *cars], [*self.slots, *[Slot()] * len(cars)])

    def with_empty_places(self, names: Sequence[Label]) -> "OldPlan":
        """Its first empty places get these names, and any others go. Names that are left follow."""
        left = list(reversed(names))
        cars, slots = [], []
        for car, slot in zip(self, self.slots, strict=True):
            if is_empty_name(car) and not left:
                continue
            cars.append(left.pop() if is_empty_name(car) else car)
            slots.append(slot)
        return self.with_entries(cars, slots).followed_by(left[::-1])


def slots_of(instance: Instance) -> list[Slot]:
    """The slot of each position of the line."""
    slots = vars(instance).get("_slots")
    if slots is None:  # They are kept on the instance, since the page asks at every drag.
        slots = _slots_along(instance)
        settle(instance, _slots=slots)
    return list(slots)


def _slots_along(instance: Instance) -> list[Slot]:
    calendar = instance.calendar
    if not calendar:
        return [Slot(k + 1) for k in range(instance.cars)]
    times = list(calendar.times())
    slots = []
    for k in range(instance.cars):
        shift = calendar.shift_at(instance.built + k)
        slots.append(Slot(k + 1, shift.day, shift.name, times[instance.built + k]))
    return slots


def _refuse_to_describe(today: Instance, ids: Sequence[str]) -> list[Described]:
    what = (
        f"the built order {quoted(ids[0])} has left the book, and the plan has only its id: give "
        "the plan with its columns"
    )
    raise InputError(Finding(what, ", as --out plan.csv or to_frame gives it"))


def _described_by(then: Instance, today: Instance, ids: Sequence[str]) -> list[Described]:
    known = {car.id: car.car for car in then.past.cars} if then.past else {}
    planned = [id_ for id_ in ids if id_ not in known]
    for id_, index in zip(planned, to_classes(then, planned), strict=True):
        kind = then.classes[index]
        known[id_] = Car(kind.options, kind.colour, kind.features)
    columns = {option.name: j for j, option in enumerate(then.options)}
    unknown = [option.name for option in today.options if option.name not in columns]
    unknown += [name for name in today.features if name not in then.features]
    if unknown:
        raise InputError(
            f"the built order {quoted(ids[0])} has left the book, and the saved result does not "
            f"know {quoted(unknown[0])}: give the plan with its columns, as a table"
        )
    rows = (
        then.own_rows.rows_under(today.own_rows.header) if then.own_rows and today.own_rows else {}
    )
    described = []
    for id_ in ids:
        options = tuple(known[id_].options[columns[option.name]] for option in today.options)
        described.append(
            Described(Car(options, known[id_].colour, known[id_].features), rows.get(id_))
        )
    return described

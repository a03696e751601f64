"""Whether the parts of an instance fit together, and within our limits."""

from collections import Counter

from carseq.cars import Car, CarClass, require_distinct, whole
from carseq.day.stated import StatedDay
from carseq.errors import InputError
from carseq.machine.limits import within_limit


def check_sizes(day: StatedDay) -> None:
    within_limit("options", len(day.options))
    within_limit("classes", len(day.classes))
    within_limit("cars", day.orders + len(day.previous))
    within_limit("cars times options", day.orders * len(day.options))
    if not day.cars:
        raise InputError("there are no cars to sequence")
    kinds: tuple[CarClass | Car, ...] = (*day.classes, *day.previous)
    for car in kinds:
        if len(car.options) != len(day.options):
            raise InputError(f"a car has {len(car.options)} options, not {len(day.options)}")
    demand = Counter(dict(enumerate(kind.demand for kind in day.classes)))
    given = Counter(whole(index, "a class index") for index in day.given_order)
    if given and given != demand:
        raise InputError("the given order does not hold each class's demand")


def check_names(day: StatedDay) -> None:
    require_distinct("option", (option.name for option in day.options))
    require_distinct("class label", (str(kind.label) for kind in day.classes))
    require_distinct("vehicle id", (id_ for kind in day.classes for id_ in kind.vehicles))
    if day.names_vehicles and any(len(kind.vehicles) != kind.demand for kind in day.classes):
        raise InputError("vehicle ids must be given for every car or for none")

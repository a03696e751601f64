"""Whether the parts of an instance fit together, and within our limits."""

from collections import Counter

from carseq.cars import Car, CarClass, require_distinct, whole
from carseq.day.stated import StatedDay
from carseq.errors import InputError
from carseq.machine.limits import within_limit


def check_sizes(day: StatedDay) -> None:
    """Refuses a day that is empty or too large, or whose lists do not match in length."""
    within_limit("options", len(day.options))
    within_limit("classes", len(day.classes))
    within_limit("cars", day.orders + len(day.previous))
    within_limit("cars times options", day.orders * len(day.options))
    if not day.cars:
        raise InputError("there are no cars to sequence")
    cars: tuple[CarClass | Car, ...] = (*day.classes, *day.previous)
    for car in cars:
        if len(car.options) != len(day.options):
            raise InputError(f"a car has {len(car.options)} options, not {len(day.options)}")
    demand = Counter({index: car_class.demand for index, car_class in enumerate(day.classes)})
    given = Counter(whole(index, "a class index") for index in day.given_order)
    if given and given != demand:
        raise InputError("the given order does not hold each class's demand")


def check_names(day: StatedDay) -> None:
    """Refuses a repeated option name, class label or vehicle id, and ids for only some cars."""
    require_distinct("option", (option.name for option in day.options))
    require_distinct("class label", (str(car_class.label) for car_class in day.classes))
    vehicles = (vehicle for car_class in day.classes for vehicle in car_class.vehicles)
    require_distinct("vehicle id", vehicles)
    if not day.names_vehicles:
        return
    if any(len(car_class.vehicles) != car_class.demand for car_class in day.classes):
        raise InputError("vehicle ids must be given for every car or for none")

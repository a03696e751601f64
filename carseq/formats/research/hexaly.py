"""Reads Hexaly's layout for a plant's day, which is made of whole numbers:

1. Six sizes: the numbers of cars, options and classes, the batch limit, the ranking of objectives,
   and how many of the cars are yesterday's.
2. For each option: its capacity, its window, and 1 if its priority is high.
3. For each class: its colour, its number of cars, and 0 or 1 for each option.
4. Each car's class, from 0. Yesterday's cars come first.
"""

from collections import Counter
from typing import NamedTuple

from carseq.cars import Car, CarClass, Option
from carseq.errors import InputError, located
from carseq.formats import notation
from carseq.formats.research.csplib import NumberReader, TextLine, number_lines
from carseq.formats.source import Source
from carseq.machine.limits import within_limit
from carseq.model import Instance
from carseq.terms.objectives import COLOUR, HIGH, LOW
from carseq.values.numbers import is_whole_number

# The rankings of the objectives, by their number in the file.
RANKINGS = (
    (COLOUR, HIGH, LOW),
    (HIGH, LOW, COLOUR),
    (HIGH, COLOUR, LOW),
    (COLOUR, HIGH),
    (HIGH, COLOUR),
)
# The lines that are searched for the first numbers. If it is raised, a longer preface is passed
# over, and it takes longer to tell that a long order book is not of this format.
LINES_TO_TELL_BY = 1000


class _StatedClass(NamedTuple):
    """A class as the file states it, on this `line`. It has so many `cars` over both days."""

    car: Car
    cars: int
    line: int


def looks_like(source: Source) -> bool:
    """Whether the file's numbers begin with a line of six, and then a line of three."""
    lines = number_lines(source, LINES_TO_TELL_BY)
    sizes = next(lines, None)
    first_option = next(lines, None)
    return _has_whole_numbers(sizes, 6) and _has_whole_numbers(first_option, 3)


def _has_whole_numbers(line: TextLine | None, count: int) -> bool:
    return line is not None and len(line.cells) == count and all(map(is_whole_number, line.cells))


def read(source: Source) -> Instance:
    """The instance in a file of this layout, with only the classes that have cars today."""
    numbers = NumberReader(source)
    cars, option_count, class_count, batch_limit, ranking, previous_cars = numbers.take(
        6, "the sizes"
    )
    with located(place=numbers.line):
        within_limit("cars", cars)
        within_limit("options", option_count)
        within_limit("classes", class_count)
        if ranking >= len(RANKINGS):
            raise InputError(f"the ranking of objectives is 0 to 4, not {ranking}")
    options = [_next_option(numbers, f"option {j}") for j in range(1, option_count + 1)]
    stated = [_next_class(numbers, option_count) for _ in range(class_count)]
    labels = numbers.take(cars, "the list of cars")
    numbers.require_end()
    _require_as_stated(labels, stated)

    yesterday = labels[:previous_cars]
    today = labels[previous_cars:]
    classes = []
    index_of = {}
    for index, (label, demand) in enumerate(sorted(Counter(today).items())):
        car = stated[label].car
        classes.append(CarClass(label, demand, car.options, car.colour))
        index_of[label] = index
    return Instance(
        name=source.path.stem,
        options=tuple(options),
        classes=tuple(classes),
        rule="renault",
        batch_limit=batch_limit,
        previous=tuple(stated[label].car for label in yesterday),
        objectives=RANKINGS[ranking],
        given_order=tuple(index_of[label] for label in today),
    )


def _next_option(numbers: NumberReader, name: str) -> Option:
    capacity, window, is_high = numbers.take(3, "the options")
    with located(place=numbers.line):
        capacity, window = notation.unswapped(capacity, window, name)
        return Option(name, capacity, window, notation.priority(str(is_high)))


def _next_class(numbers: NumberReader, option_count: int) -> _StatedClass:
    colour, cars, *needs = numbers.take(2 + option_count, "the classes")
    with located(place=numbers.line):
        car = Car(tuple(needs), str(colour))  # type: ignore[arg-type]
    return _StatedClass(car, cars, numbers.line)


def _require_as_stated(labels: list[int], stated: list[_StatedClass]) -> None:
    """Refuses a list of cars that does not have each class as often as the class says."""
    listed = Counter(labels)
    unknown = [label for label in listed if label >= len(stated)]
    if unknown:
        raise InputError(
            f"a car is of class {unknown[0]}, and the classes are 0 to {len(stated) - 1}"
        )
    for label, (_, cars, line) in enumerate(stated):
        if cars != listed[label]:
            cause = f"class {label} has {cars} cars here, and {listed[label]} in the list"
            raise InputError(cause, line)

"""Hexaly's layout for a plant's day: six sizes, the options, the classes, then each car's class."""

from collections import Counter

from carseq.cars import Car, CarClass, Option
from carseq.errors import InputError, located
from carseq.formats import notation
from carseq.formats.research.csplib import NumberReader, number_lines
from carseq.formats.source import Source
from carseq.machine.limits import within_limit
from carseq.model import Instance
from carseq.terms.objectives import COLOUR, HIGH, LOW
from carseq.values.numbers import is_whole_number

RANKINGS = (
    (COLOUR, HIGH, LOW),
    (HIGH, LOW, COLOUR),
    (HIGH, COLOUR, LOW),
    (COLOUR, HIGH),
    (HIGH, COLOUR),
)
LINES_TO_TELL_BY = 1000  # so that a long book is not searched to its end for lines of numbers


def looks_like(source: Source) -> bool:
    lines = number_lines(source, LINES_TO_TELL_BY)
    first, second = next(lines, None), next(lines, None)
    if not (first and second and len(first.cells) == 6 and all(map(is_whole_number, first.cells))):
        return False
    return len(second.cells) == 3 and all(map(is_whole_number, second.cells))


def read(source: Source) -> Instance:
    numbers = NumberReader(source)
    cars, option_count, class_count, limit, ranking, earlier = numbers.take(6, "the sizes")
    with located(place=numbers.line):
        for what, count in (("cars", cars), ("options", option_count), ("classes", class_count)):
            within_limit(what, count)
        if ranking >= len(RANKINGS):
            raise InputError(f"the ranking of objectives is 0 to 4, not {ranking}")
    options = []
    for j in range(1, option_count + 1):
        capacity, window, high = numbers.take(3, "the options")
        with located(place=numbers.line):
            ratio = notation.unswapped(capacity, window, f"option {j}")
            options.append(Option(f"option {j}", *ratio, notation.priority(str(high))))
    kinds, stated = [], []
    for _ in range(class_count):
        colour, count, *needs = numbers.take(2 + option_count, "the classes")
        with located(place=numbers.line):
            kinds.append(Car(tuple(needs), str(colour)))  # type: ignore[arg-type]
        stated.append((count, numbers.line))
    line = numbers.take(cars, "the list of cars")
    numbers.require_end()
    listed = Counter(line)
    unknown = [c for c in listed if c >= class_count]
    if unknown:
        raise InputError(
            f"a car is of class {unknown[0]}, and the classes are 0 to {class_count - 1}"
        )
    for c, (count, place) in enumerate(stated):
        if count != listed[c]:
            raise InputError(f"class {c} has {count} cars here, and {listed[c]} in the list", place)
    today = dict(sorted(Counter(line[earlier:]).items()))
    index = {c: k for k, c in enumerate(today)}
    return Instance(
        name=source.path.stem,
        options=tuple(options),
        classes=tuple(CarClass(c, n, kinds[c].options, kinds[c].colour) for c, n in today.items()),
        rule="renault",
        batch_limit=limit,
        previous=tuple(kinds[c] for c in line[:earlier]),
        objectives=RANKINGS[ranking],
        given_order=tuple(index[c] for c in line[earlier:]),
    )

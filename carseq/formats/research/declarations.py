"""What MiniZinc, Essence and JSON data share: named numbers and lists that must agree."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from carseq.cars import CarClass, whole
from carseq.errors import InputError, located, quoted
from carseq.formats import notation
from carseq.machine.limits import within_limit
from carseq.model import Instance
from carseq.values.numbers import whole_number

# An arrow, the two dots of a range, a number, a word, or any other single sign.
_TOKEN = re.compile(r"-->|\.\.|[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?|\w+|\S")
_TRUTH_VALUES = {"true": "1", "false": "0"}


class PartNames(NamedTuple):
    """What a format calls each part of an instance."""

    cars: str  # the number of cars
    options: str  # the number of options
    classes: str  # the number of classes
    demand: str  # a number for each class
    capacities: str  # a number for each option
    windows: str  # a number for each option
    needs: str  # 0 or 1 for each option of the first class, then of the second, and so on


def without_comments(text: str, pattern: str) -> str:
    """The text without what the pattern matches. Line ends stay, so lines keep their number."""
    return re.sub(pattern, lambda comment: "\n" * comment[0].count("\n"), text)


def numbers(text: str, what: str, punctuation: str) -> list[int]:
    """The whole numbers in a text, with true as 1 and false as 0.

    Args:
        text: The value of a declaration.
        what: The declaration's name, for messages.
        punctuation: All else that the text may hold, parted by spaces.
    """
    allowed = punctuation.split()
    found = []
    depth = 0
    for token in _TOKEN.findall(text):
        if token in ("[", "(", "{"):
            depth = within_limit("levels of nesting", depth + 1)
        elif token in ("]", ")", "}"):
            depth -= 1
        if token not in allowed:
            digits = _TRUTH_VALUES.get(token.lower(), token)
            found.append(whole_number(digits, f"each value of {what}"))
    if depth != 0:
        raise InputError(f"the brackets of {what} do not close: is the file cut off?")
    return found


class Declarations:
    """Values by name, each with the place where the file gives it."""

    def __init__(self) -> None:
        self._values: dict[str, Any] = {}
        self._places: dict[str, int | str] = {}

    def add(self, name: str, value: Any, place: int | str) -> None:
        """Keeps a value under its name in lower case. A name may be declared only once."""
        name = name.strip().casefold()
        if name in self._values:
            raise InputError(f"{name} is given twice", place)
        self._values[name] = value
        self._places[name] = place

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def first(self, *names: str) -> str:
        """The first of the names that is declared. Refuses the file if none is."""
        for name in names:
            if name in self:
                return name
        raise InputError(f"{' or '.join(names)} is missing")

    def place(self, name: str) -> int | str:
        """Where the name is declared: a line number, or a place in words."""
        return self._places[self.first(name)]

    def raw(self, name: str) -> Any:
        """The name's value, unchecked."""
        return self._values[self.first(name)]

    def vector(self, name: str, length: int) -> list[int]:
        """The name's value, which must be `length` whole numbers."""
        value = self.raw(name)
        with located(place=self.place(name)):
            items = value if isinstance(value, list) else [value]
            if len(items) != length:
                raise InputError(f"{name} has {len(items)} values, and should have {length}")
            return [whole(item, f"each value of {name}") for item in items]

    def size(self, name: str, what: str) -> int:
        """The name's value, which must be one number, within our limit on `what`."""
        (count,) = self.vector(name, 1)
        with located(place=self.place(name)):
            return within_limit(what, count)

    def instance(self, name: str, parts: PartNames, first_label: int) -> Instance:
        """The instance that the values state. Its classes are numbered from `first_label`."""
        cars = self.size(parts.cars, "cars")
        option_count = self.size(parts.options, "options")
        class_count = self.size(parts.classes, "classes")
        demands = self.vector(parts.demand, class_count)
        all_needs = self.vector(parts.needs, class_count * option_count)
        if sum(demands) != cars:
            cause = f"{parts.cars} is {cars}, and {parts.demand} adds up to {sum(demands)}"
            raise InputError(cause, self.place(parts.demand))
        with located(place=self.place(parts.windows)):
            capacities = self.vector(parts.capacities, option_count)
            windows = self.vector(parts.windows, option_count)
            options = notation.numbered_options(capacities, windows)
        classes = []
        with located(place=self.place(parts.needs)):
            for index, demand in enumerate(demands):
                needs = tuple(all_needs[index * option_count : (index + 1) * option_count])
                classes.append(CarClass(first_label + index, demand, needs))  # type: ignore[arg-type]
        return Instance(name, options, tuple(classes))

    def refuse_unknown(self, known: Collection[str]) -> None:
        """Refuses any name that is not `known`, since it may be a constraint that we would drop."""
        unknown = [name for name in self._values if name not in known]
        if unknown:
            name = unknown[0]
            raise InputError(f"{quoted(name)} is not part of this problem", self.place(name))

"""What MiniZinc, Essence and JSON data share: named numbers and lists that must agree."""

import re
from collections.abc import Sequence
from typing import Any

from carseq.cars import CarClass, whole
from carseq.errors import InputError, located, quoted
from carseq.formats import notation
from carseq.machine.limits import within_limit
from carseq.model import Instance
from carseq.values.numbers import whole_number

_TOKEN = re.compile(r"-->|\.\.|[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?|\w+|\S")


def without_comments(text: str, pattern: str) -> str:
    return re.sub(pattern, lambda comment: "\n" * comment[0].count("\n"), text)


def numbers(text: str, what: str, marks: str) -> list[int]:
    """The numbers in a text that may otherwise hold only these marks."""
    found, depth = [], 0
    for token in _TOKEN.findall(text):
        depth = within_limit("levels of nesting", depth + (token in "[({") - (token in "])}"))
        if token not in marks.split():
            truth = {"true": "1", "false": "0"}.get(token.lower(), token)
            found.append(whole_number(truth, f"each value of {what}"))
    if depth:
        raise InputError(f"the brackets of {what} do not close: is the file cut off?")
    return found


class Declarations:
    """Values by name, each with the place where the file gives it."""

    def __init__(self) -> None:
        self._values: dict[str, Any] = {}
        self._places: dict[str, int | str] = {}

    def add(self, name: str, value: Any, place: int | str) -> None:
        name = name.strip().casefold()
        if name in self._values:
            raise InputError(f"{name} is given twice", place)
        self._values[name], self._places[name] = value, place

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def first(self, *names: str) -> str:
        for name in names:
            if name in self:
                return name
        raise InputError(f"{' or '.join(names)} is missing")

    def place(self, name: str) -> int | str:
        return self._places[self.first(name)]

    def raw(self, name: str) -> Any:
        return self._values[self.first(name)]

    def vector(self, name: str, length: int) -> list[int]:
        value = self.raw(name)
        with located(place=self.place(name)):
            items = value if isinstance(value, list) else [value]
            if len(items) != length:
                raise InputError(f"{name} has {len(items)} values, and should have {length}")
            return [whole(item, f"each value of {name}") for item in items]

    def size(self, name: str, what: str) -> int:
        (count,) = self.vector(name, 1)
        with located(place=self.place(name)):
            return within_limit(what, count)

    def instance(
        self,
        name: str,
        sizes: Sequence[str],
        demand: str,
        ratios: Sequence[str],
        needs: str,
        first_label: int,
    ) -> Instance:
        """From the names of the counts of cars, options and classes, and of the lists."""
        cars, options, classes = map(self.size, sizes, ("cars", "options", "classes"))
        demands, flags = self.vector(demand, classes), self.vector(needs, classes * options)
        if sum(demands) != cars:
            cause = f"{sizes[0]} is {cars}, and {demand} adds up to {sum(demands)}"
            raise InputError(cause, self.place(demand))
        with located(place=self.place(ratios[1])):
            stations = notation.numbered_options(*(self.vector(row, options) for row in ratios))
        with located(place=self.place(needs)):
            kinds = tuple(
                CarClass(first_label + c, count, tuple(flags[c * options : (c + 1) * options]))  # type: ignore[arg-type]
                for c, count in enumerate(demands)
            )
        return Instance(name, stations, kinds)

    def refuse_unknown(self, known: str) -> None:
        """A name that we do not know may be a constraint that we would drop."""
        for name in self._values.keys() - set(known.split()):
            raise InputError(f"{quoted(name)} is not part of this problem", self.place(name))

"""Random instances with a *planted* sequence, which overloads no station. Their optimum is 0.

The sequence is made first, option by option, and the classes are then read off it. So the loads are
exact, and the number of classes is only as near to the wanted one as exchanges can bring it.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from carseq.cars import Option

# If either is raised, it takes longer, and a seed gives another instance.
SHUFFLES_PER_CAR = 20  # tries to move an option to a car nearby, which make the sequence irregular
MERGES_PER_CAR = 200  # at most, which seek the wanted number of classes
MOST_TRIES = 400_000  # of each sort
LONGEST_STEP = 6  # positions, by which an option moves


def most_cars_with(option: Option, cars: int) -> int:
    """How many cars of a line can have the option without a conflict."""
    windows, rest = divmod(cars, option.window)
    return min(cars, windows * option.capacity + min(rest, option.capacity))


def planted_classes(
    random: np.random.RandomState,
    options: Sequence[Option],
    wanted: np.ndarray,
    cars: int,
    class_count: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The classes' needs and demand, where `wanted[j]` cars have option j."""
    line = _Line(options, cars)
    for number, count in enumerate(wanted.tolist()):
        line.spread(random, number, count)
    for _ in range(min(SHUFFLES_PER_CAR * cars, MOST_TRIES)):
        line.try_a_step(random, class_count=None)
    for _ in range(min(MERGES_PER_CAR * cars, MOST_TRIES)):
        if len(line.demand) == class_count:
            break
        line.try_a_step(random, class_count)
    classes = sorted(line.demand)
    needs = [[car >> number & 1 for number in range(len(options))] for car in classes]
    return np.array(needs, np.int64), np.array([line.demand[car] for car in classes])


class _Line:
    """A sequence without a conflict. A car is a number whose bit j says whether it has option j."""

    def __init__(self, options: Sequence[Option], cars: int) -> None:
        self._options = options
        self._cars = [0] * cars
        self.demand = Counter(self._cars)

    def spread(self, random: np.random.RandomState, number: int, count: int) -> None:
        """Gives an option to so many cars, drawn from the first q of every p."""
        option = self._options[number]
        room = [p for p in range(len(self._cars)) if p % option.window < option.capacity]
        for position in random.choice(room, count, replace=False).tolist() if count else ():
            self._flip(position, number)

    def try_a_step(self, random: np.random.RandomState, class_count: int | None) -> None:
        """Moves an option to a car nearby, if that overloads nothing. With a `class_count`, the
        step must also lead towards so many classes."""
        draws = random.randint(2**30, size=3).tolist()
        number = draws[0] % len(self._options)
        one = draws[1] % len(self._cars)
        other = one + 1 + draws[2] % LONGEST_STEP
        if other >= len(self._cars) or not (self._cars[one] ^ self._cars[other]) >> number & 1:
            return
        before = self._misfit(class_count)
        self._flip(one, number)
        self._flip(other, number)
        taker = one if self._cars[one] >> number & 1 else other
        if self._is_overloaded(taker, number) or self._misfit(class_count) > before:
            self._flip(one, number)
            self._flip(other, number)

    def _misfit(self, class_count: int | None) -> tuple[int, int]:
        """Lower is better. Where there are too many classes, it pays to empty a rare one."""
        if class_count is None:
            return 0, 0
        surplus = len(self.demand) - class_count
        in_rare_classes = sum(sorted(self.demand.values())[: max(0, surplus)])
        return in_rare_classes, abs(surplus)

    def _flip(self, position: int, number: int) -> None:
        old = self._cars[position]
        self._cars[position] = new = old ^ 1 << number
        self.demand[new] += 1
        self.demand[old] -= 1
        if not self.demand[old]:
            del self.demand[old]

    def _is_overloaded(self, position: int, number: int) -> bool:
        """Whether q + 1 cars with the option stand within one window of the position."""
        option = self._options[number]
        near = range(max(0, position - option.window + 1), position + option.window)
        marked = [p for p in near if p < len(self._cars) and self._cars[p] >> number & 1]
        pairs = zip(marked, marked[option.capacity :], strict=False)
        return any(last - first < option.window for first, last in pairs)

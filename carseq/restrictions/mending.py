"""How a mending is judged: by its costs and its moves together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import gcd
from typing import Any

import numpy as np

from carseq.day import day_terms
from carseq.model import Instance
from carseq.restrictions.baseline import Baseline
from carseq.restrictions.moves import DEFAULT_WORTH
from carseq.scoring import sequence_costs
from carseq.terms.objectives import EMPTY, MUST

MANY_NEW_CARS = 30  # With fewer, a mending's own search places them as well as any other.


@dataclass(frozen=True, eq=False)
class Mending:
    """A unit of the leading objective is `worth` so many moves. For None, moves only break ties."""

    instance: Instance
    baseline: Baseline
    worth: int | None = DEFAULT_WORTH

    @cached_property
    def search_worth(self) -> int | None:
        """The least worth that ranks all plans as `worth` does, to keep the numbers small. Once the
        smallest change of the leading cost outweighs all moves, more makes no difference."""
        objectives = list(self.instance.ranking.values())[self.leading :]
        if self.worth is None or not objectives:
            return self.worth
        smallest_change = gcd(*(term.weight for term in objectives[0].terms)) or 1
        return min(self.worth, max(DEFAULT_WORTH, self.instance.orders // smallest_change + 1))

    @property
    def leading(self) -> int:
        """The rank of the first objective behind the musts, if there is one."""
        return leading_rank(self.instance)

    def measure(self, plan: np.ndarray) -> tuple[int, ...]:
        """Lower is better. Its first entry counts what makes a plan no answer at all: missed pins,
        a shift that is too long, moves past the limit, and cars past the batch limit. Where the old
        plan had days, the last entry is the number of orders that change theirs."""
        baseline, batch_limit = self.baseline, day_terms.batch_limit(self.instance)
        sequence, moves = baseline.classes[plan], baseline.moves(plan)
        faults = len(baseline.missed_pins(plan)) + int(not baseline.is_within_reach(plan))
        if batch_limit:
            faults += batch_limit.units(sequence)
        if baseline.max_moves is not None:
            faults += max(0, moves - baseline.max_moves)
        measure = faults, *self.ranked(sequence_costs(self.instance, sequence), moves)
        return measure if self.days is None else (*measure, baseline.day_changes(plan, self.days))

    @cached_property
    def has_many_new_cars(self) -> bool:
        """Whether its line ends with many cars that no earlier plan had, as each morning's does."""
        baseline = self.baseline
        at_the_end = baseline.places - len(baseline.old_cars) - len(baseline.holes)
        return at_the_end - self.instance.empty >= MANY_NEW_CARS and not baseline.limits_old_cars

    @cached_property
    def days(self) -> np.ndarray | None:
        """The number of each position's day, if changes of day count."""
        instance = self.instance
        if not (instance.calendar and self.baseline.old_days.any()):
            return None
        return instance.calendar.day_numbers(instance.built + instance.cars)[instance.built :]

    def ranked(self, costs: Sequence[Any], moves: Any) -> list[Any]:
        """The measure's other entries, from the objectives' costs and the moves."""
        return with_moves(costs, moves, self.leading, self.search_worth)


def leading_rank(instance: Instance) -> int:
    """The rank of the first objective behind the musts, and behind the empty places if they follow
    those. It is past the last if there is no other."""
    names = instance.objectives
    return next((rank for rank, name in enumerate(names) if name not in (MUST, EMPTY)), len(names))


def with_moves(costs: Sequence[Any], moves: Any, leading: int, worth: int | None) -> list[Any]:
    """The costs by rank, with the moves in the leading one, or else behind them all."""
    parts = list(costs)
    if worth is None or leading == len(parts):
        return [*parts, moves]
    parts[leading] = worth * parts[leading] + moves
    return parts

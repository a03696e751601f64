"""Objectives: their names, their terms, and how their costs are packed into one score."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import prod

import numpy as np

from carseq.clocks.counting import count_work
from carseq.rules import priorities
from carseq.terms.neighbours import ColourChanges
from carseq.terms.spans import Spans
from carseq.terms.term import Term

MUST = priorities.objective_of(priorities.MUST)
HIGH = priorities.objective_of(priorities.HIGH)
LOW = priorities.objective_of(priorities.LOW)
COLOUR = "colour_changes"
EMPTY = "empty_places"
OBJECTIVES = HIGH, LOW, COLOUR  # those that any day may rank

RANK_WEIGHTS = (1_000_000, 1_000, 1)  # those of the ROADEF 2005 challenge
# A rank weighs at least so many times the next. Raising it changes the scores that users see.
LEAST_RANK_STEP = 1_000
LARGEST_SEARCH_COST = 2**62  # A search's weighted costs must fit in 64 bits.
# A search needs room for so many times an objective's largest step: a penalty is in thousandths,
# and one move may change a thousand steps. Raising it brings the ranks' weights closer together.
SEARCH_HEADROOM = 10**6

# The work of scoring one term of a sequence, as a repeatable run counts it.
TERM_NANOSECONDS = 40_000
TERM_NANOSECONDS_PER_CAR = 10


@dataclass(frozen=True, eq=False)
class Objective:
    """A name, and the terms whose weighted units add up to its cost.

    Engines ask what it is made of, and never what it is called.
    """

    name: str
    terms: tuple[Term, ...]

    def cost(self, sequence: np.ndarray) -> int:
        """The weighted units of all its terms, for a sequence of class indices."""
        count_work(len(self.terms) * (TERM_NANOSECONDS + TERM_NANOSECONDS_PER_CAR * len(sequence)))
        return sum(term.weight * term.units(sequence) for term in self.terms)

    def most_cost(self, cars: int) -> int:
        """An upper bound on the cost of any sequence. `cars` includes those already built."""
        return sum(term.weight * term.most_units(cars) for term in self.terms)

    @property
    def is_must(self) -> bool:
        """Whether it ranks first whatever the user says, and is never traded for another."""
        return self.name == MUST

    @property
    def colour_weight(self) -> int:
        """What a change of colour adds to it; 0 if it does not count them."""
        return sum(term.weight for term in self.terms if isinstance(term, ColourChanges))

    @property
    def largest_step(self) -> int:
        """About the most that one car costs in one place."""
        steps = [term.weight * term.largest_step for term in self.terms]
        return max([1, *steps])

    @property
    def may_be_zero(self) -> bool:
        """Whether it counts only faults, which a good plan may well be without, and no changes."""
        if self.is_must:
            return True
        has_change_rule = any(term.rule and term.rule.counts_changes for term in self.terms)
        return not (self.colour_weight or has_change_rule)

    @property
    def counts_conflicts(self) -> bool:
        """Whether its cost is a plain number of faults, without any weights or changes."""
        return self.may_be_zero and self.largest_step == 1

    @property
    def has_ordinary_costs(self) -> bool:
        """Whether it counts changes or late days, which are no conflicts."""
        return any(term.rule and term.rule.is_ordinary_cost for term in self.terms)

    @property
    def has_spans(self) -> bool:
        """Whether it has a ratio, or any other limit on the load of spans."""
        return any(isinstance(term, Spans) for term in self.terms)

    @property
    def options(self) -> list[int]:
        """The numbers of the options whose ratios it counts."""
        return [term.option for term in self.terms if term.option is not None]


def rank_weights(ranking: Sequence[Objective], cars: int) -> tuple[int, ...]:
    """What a unit of each objective adds to the packed score.

    A day like the challenge's has its weights, so that scores can be compared with published ones.
    On any other, each weight is more than all later objectives can add up to.
    """
    if _is_usual(ranking) and not ranking[0].is_must:
        return search_weights(ranking, cars)
    steps = []
    for objective in ranking[1:]:
        next_power_of_ten = 10 ** len(str(objective.most_cost(cars)))
        steps.append(max(LEAST_RANK_STEP, next_power_of_ten))
    return _weights_from(steps)


def search_weights(ranking: Sequence[Objective], cars: int) -> tuple[int, ...]:
    """Weights that keep the ranks within any one move, as far as machine integers allow."""
    if _is_usual(ranking):
        return _challenge_weights(len(ranking))
    steps = [LEAST_RANK_STEP * objective.largest_step for objective in ranking[1:]]
    largest_cost = max(
        max(objective.most_cost(cars), SEARCH_HEADROOM * objective.largest_step)
        for objective in ranking
    )
    # If the score could overflow, every step shrinks by the same factor until it cannot.
    overflow = max(1, prod(steps) * 2 * largest_cost / LARGEST_SEARCH_COST)
    shrinkage = overflow ** (1 / max(1, len(steps)))
    return _weights_from([max(1, int(step / shrinkage)) for step in steps])


def _is_usual(ranking: Sequence[Objective]) -> bool:
    """Whether the day is like the challenge's, but for any musts: no other objective or weight."""
    has_usual_names = all(objective.name in (MUST, *OBJECTIVES) for objective in ranking)
    return has_usual_names and all(objective.largest_step == 1 for objective in ranking)


def _challenge_weights(objectives: int) -> tuple[int, ...]:
    """The challenge's weights for so many objectives. A fourth adds a weight above those."""
    if objectives <= 1:
        return (1,)
    if objectives <= len(RANK_WEIGHTS):
        return RANK_WEIGHTS[:objectives]
    return (LEAST_RANK_STEP * RANK_WEIGHTS[0], *RANK_WEIGHTS)


def _weights_from(steps: Sequence[int]) -> tuple[int, ...]:
    """Weights of which each is its step times the next: the steps (10, 5) give (50, 5, 1)."""
    return tuple(prod(steps[rank:]) for rank in range(len(steps) + 1))


def packed_bound(weights: Sequence[int], bounds: Sequence[int], sure: Sequence[int]) -> int:
    """A lower bound on the packed score, from those of the objectives.

    The `sure` part of each bound holds for any sequence. The rest holds only while the earlier
    objectives are at their best, so it counts for less than one more unit of those would. With
    the weights 1,000 and 1, a second bound of 1,500 of which 200 is sure thus counts as 999.
    """
    total = weights[0] * bounds[0]
    later_ranks = zip(pairwise(weights), bounds[1:], sure[1:], strict=False)
    for (earlier_weight, weight), bound, sure_part in later_ranks:
        below_an_earlier_unit = earlier_weight // weight - 1
        total += weight * min(bound, max(sure_part, below_an_earlier_unit))
    return total

"""Objectives: their names, their terms, and how their costs are packed into one score."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from carseq.clocks.counting import count_work
from carseq.rules import priorities
from carseq.terms.neighbours import ColourChanges
from carseq.terms.spans import Spans
from carseq.terms.term import Term

MUST, HIGH, LOW = map(priorities.objective_of, priorities.USUAL)
COLOUR = "colour_changes"
OBJECTIVES = HIGH, LOW, COLOUR  # those that any day may rank
RANK_WEIGHTS = (1_000_000, 1_000, 1)  # those of the ROADEF 2005 challenge
LEAST_RANK_STEP = 1_000
LARGEST_SEARCH_COST = 2**62
SEARCH_HEADROOM = 10**6  # A penalty is in thousandths, and one move may change a thousand steps.
TERM_NANOSECONDS, TERM_NANOSECONDS_PER_CAR = 40_000, 10  # to score an order


@dataclass(frozen=True, eq=False)
class Objective:
    """A name, and the terms whose weighted units add up to its cost.

    Engines ask what it is made of, and never what it is called.
    """

    name: str
    terms: tuple[Term, ...]

    def cost(self, sequence: np.ndarray) -> int:
        count_work(len(self.terms) * (TERM_NANOSECONDS + TERM_NANOSECONDS_PER_CAR * len(sequence)))
        return sum(term.weight * term.units(sequence) for term in self.terms)

    def most_cost(self, cars: int) -> int:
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
        return max((term.weight * term.largest_step for term in self.terms), default=1) or 1

    @property
    def may_be_zero(self) -> bool:
        """Whether it counts only faults, which a good plan may well be without, and no changes."""
        is_change = (term.rule and term.rule.counts_changes for term in self.terms)
        return self.is_must or not (self.colour_weight or any(is_change))

    @property
    def counts_conflicts(self) -> bool:
        """Whether its cost is a plain number of such faults."""
        return self.may_be_zero and self.largest_step == 1

    @property
    def has_spans(self) -> bool:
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
    steps = (10 ** len(str(objective.most_cost(cars))) for objective in ranking[1:])
    return _multiplied([max(LEAST_RANK_STEP, step) for step in steps])


def search_weights(ranking: Sequence[Objective], cars: int) -> tuple[int, ...]:
    """Weights that keep the ranks within any one move, as far as machine integers allow."""
    if _is_usual(ranking):
        weights = (LEAST_RANK_STEP * RANK_WEIGHTS[0],) * (len(ranking) > 3) + RANK_WEIGHTS
        return weights[: len(ranking)] if len(ranking) > 1 else (1,)
    steps = [LEAST_RANK_STEP * objective.largest_step for objective in ranking[1:]]
    largest = max(max(o.most_cost(cars), SEARCH_HEADROOM * o.largest_step) for o in ranking)
    surplus = max(1, prod(steps) * 2 * largest / LARGEST_SEARCH_COST) ** (1 / max(1, len(steps)))
    return _multiplied([max(1, int(step / surplus)) for step in steps])


def _is_usual(ranking: Sequence[Objective]) -> bool:
    terms = (term for objective in ranking for term in objective.terms)
    is_named = all(objective.name in (MUST, *OBJECTIVES) for objective in ranking)
    return is_named and all(term.weight * term.largest_step <= 1 for term in terms)


def _multiplied(steps: Sequence[int]) -> tuple[int, ...]:
    return tuple(prod(steps[rank:]) for rank in range(len(steps) + 1))


def packed_bound(weights: Sequence[int], bounds: Sequence[int], sure: Sequence[int]) -> int:
    """A lower bound on the packed score, from those of the objectives.

    The `sure` part of each bound holds for any sequence. The rest holds only while the earlier
    objectives are at their best, so it counts for less than one more unit of those would.
    """
    total = weights[0] * bounds[0]
    for earlier, weight, bound, always in zip(
        weights, weights[1:], bounds[1:], sure[1:], strict=False
    ):
        total += weight * min(bound, max(always, earlier // weight - 1))
    return total

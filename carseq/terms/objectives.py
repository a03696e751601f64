"""Objectives: their names, their terms, and how their costs are packed into one score."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from carseq.terms.neighbours import ColourChanges
from carseq.terms.spans import Spans
from carseq.terms.term import Term

HIGH, LOW, COLOUR = OBJECTIVES = ("high_priority", "low_priority", "colour_changes")
MUST = "must_rules"
OBJECTIVE_OF = {"must": MUST, "high": HIGH, "low": LOW}  # by priority
RANK_WEIGHTS = (1_000_000, 1_000, 1)  # those of the ROADEF 2005 challenge
LEAST_RANK_STEP = 1_000


@dataclass(frozen=True, eq=False)
class Objective:
    """A name, and the terms whose weighted units add up to its cost.

    Engines ask what it is made of, and never what it is called.
    """

    name: str
    terms: tuple[Term, ...]

    def cost(self, order: np.ndarray) -> int:
        return sum(term.weight * term.units(order) for term in self.terms)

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
    def has_spans(self) -> bool:
        return any(isinstance(term, Spans) for term in self.terms)

    @property
    def options(self) -> list[int]:
        """The numbers of the options whose ratios it counts."""
        return [term.option for term in self.terms if term.option is not None]


def rank_weights(ranking: Sequence[Objective], cars: int) -> tuple[int, ...]:
    """What a unit of each objective adds to the packed score.

    With must rules, each weight is more than all later objectives can add up to. Without them, the
    weights are the challenge's, so that scores can be compared with published ones.
    """
    if not ranking[0].is_must:
        return even_weights(len(ranking))
    weights = [1]
    for objective in reversed(ranking[1:]):
        step = max(LEAST_RANK_STEP, 10 ** len(str(objective.most_cost(cars))))
        weights.insert(0, step * weights[0])
    return tuple(weights)


def even_weights(count: int) -> tuple[int, ...]:
    """Weights a thousand times apart, which fit machine integers."""
    weights = (LEAST_RANK_STEP * RANK_WEIGHTS[0],) * (count > 3) + RANK_WEIGHTS
    return weights[:count] if count > 1 else (1,)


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

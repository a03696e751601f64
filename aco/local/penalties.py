"""Adaptive penalties for broken rules, during one phase of annealing.

If no move may break a rule, cars of one colour can hardly come together. So while the colours are
annealed, a broken unit costs less than a colour change at first, and more and more as the phase
goes on. On top of that *base* penalty, each account has a *boost*: a factor that grows while the
account stays broken, and shrinks while it is kept.
"""

import numpy as np

from aco.local.search import Annealing
from carseq.terms.neighbours import Neighbours
from carseq.terms.objectives import Objective
from carseq.terms.spread import Spread
from carseq.terms.term import Term

# The base penalty of a broken unit, in the dearest changes, at a phase's start and at its end. If
# they are raised, fewer batches form, and the rules are more surely kept in the end.
FIRST_PENALTY = 0.4
LAST_PENALTY = 4.0
# The base rises with this power of the phase's progress. If it is raised, the base rises later.
CURVE = 3

# In powers of e per phase: how fast a boost grows, and how fast it shrinks. If they are raised, the
# boosts follow the line more closely, and swing more.
RISE = 10
FALL = 40
MOST_BOOST = 30  # If it is raised, one stubborn rule can push the others further aside.
# A factor on both speeds in a phase for the musts alone, since that should end within moments.
MUSTS_SPEED_UP = 30
# From this share of such a phase on, all musts weigh the same again: where some must break, that
# breaks the fewest. If it is raised, less time is left for that.
MUSTS_EVEN_FROM = 0.6

# A spread weighs only this share at first, or single cars would mend it where whole runs could.
FIRST_SPREAD_SHARE = 0.1
# It has its full weight from this share of the phase on. If that is raised, it is mended later.
SPREADS_FULL_FROM = 0.8

# Behind the LAST_CHANCE, a line may stay broken only for the GRACE; both are shares of the phase.
# If they are raised, a broken line has longer to recover, and less time is left if it fails.
LAST_CHANCE = 0.8
GRACE = 0.04


def typical_costs(objective: Objective) -> tuple[float, float]:
    """What a typical fault or change costs in the objective's cheapest term, and in its dearest."""
    costs = [term.weight * _typical_units(term) for term in objective.terms]
    return min(costs, default=1), max(costs, default=1)


def _typical_units(term: Term) -> float:
    """For a changeover table, the median of the changes that cost something. For other terms, 1."""
    if isinstance(term, Neighbours) and term.table is not None and term.table.any():
        return float(np.median(term.table[term.table > 0]))
    return 1


class Penalties:
    """Steers one search through one phase.

    Args:
        search: The phase's search.
        earlier_costs: The costs of the objectives before the phase's last.

    Attributes:
        is_soft: Whether the penalties now differ from the ranks. They do in a phase for the musts
            alone, and in a phase for changes whose earlier objectives are all at zero.
    """

    def __init__(self, search: Annealing, earlier_costs: tuple[int, ...]) -> None:
        self._search = search
        last_objective = search.instance.ranking[list(search.weights)[-1]]
        is_for_changes = not last_objective.may_be_zero
        self._is_for_musts = last_objective.is_must
        self.is_soft = self._is_for_musts or (is_for_changes and not any(earlier_costs))

        # These three have an entry for each account. One that is not of the changes holds rules.
        accounts = len(search.account_objectives)
        self._is_of_changes = np.zeros(accounts, bool)
        self._is_spread = np.array([_has_a_spread(terms) for terms in search.account_terms])
        self._boost = np.ones(accounts)

        self._dearest_change: float = 1
        if is_for_changes:
            self._is_of_changes = np.array(search.account_objectives) == last_objective.name
            _, self._dearest_change = typical_costs(last_objective)
        self._base = 0.0
        self._progress = 0.0
        self._last_unbroken = 0.0  # the progress at which the line last broke no rule

    @property
    def cost(self) -> float:
        """The cost of the line at hand without the boosts, so that workers can compare theirs."""
        costs = self._search.account_units * self._search.account_weights
        return float(costs @ np.where(self._is_of_changes, 1, self._base))

    def steer(self, progress: float) -> bool:
        """Sets the search's penalties for this share of the phase.

        Returns:
            True, once, when the penalties go back to the ranks. The search should then go back to
            the best sequence.
        """
        if not self.is_soft:
            return False
        is_broken = (self._search.account_units > 0) & ~self._is_of_changes
        step = progress - self._progress
        self._progress = progress
        if not is_broken.any():
            self._last_unbroken = progress

        if self._is_for_musts:
            self._base = 1.0
            step *= MUSTS_SPEED_UP
            is_over = progress > MUSTS_EVEN_FROM
        else:
            in_changes = FIRST_PENALTY + (LAST_PENALTY - FIRST_PENALTY) * progress**CURVE
            self._base = self._dearest_change * in_changes
            is_over = progress > max(LAST_CHANCE, self._last_unbroken) + GRACE
        if is_over:
            self.is_soft = False
            self._search.steer()
            return True

        growth = np.exp(np.where(is_broken, RISE, -FALL) * step)
        self._boost = np.clip(self._boost * growth, 1, MOST_BOOST)
        spread_share = FIRST_SPREAD_SHARE ** max(0, 1 - progress / SPREADS_FULL_FROM)
        for_changes = np.where(self._is_spread, spread_share, 1)
        for_rules = self._base * self._boost
        self._search.steer(np.where(self._is_of_changes, for_changes, for_rules))
        return False


def _has_a_spread(terms: list[Term]) -> bool:
    return any(isinstance(term, Spread) for term in terms)

"""Adaptive penalties for broken rules during an annealing. They start low, so that batches can
form.
"""

import numpy as np

from aco.local.search import Annealing
from carseq.terms.neighbours import Neighbours
from carseq.terms.objectives import Objective
from carseq.terms.spread import Spread

FIRST_PENALTY, LAST_PENALTY, CURVE = 0.4, 4.0, 3  # in the dearest changes, and how late it rises
# A term that stays broken grows dearer, and one that is kept grows cheaper: e-folds per phase.
RISE, FALL, MOST_BOOST = 10, 40, 30
MUSTS_RISE_FASTER = 30  # where they are all there is, since that phase should end within moments
MUSTS_EVEN_FROM = 0.6  # of the phase: where some must break, it takes equal weights to break least
# A spread weighs little at first, or single cars would mend it where whole runs could. It has its
# full weight after this part of the phase.
FIRST_SPREAD_SHARE, SPREADS_FULL_FROM = 0.1, 0.8
LAST_CHANCE, GRACE = 0.8, 0.04  # from when, and for how long, the line may still be broken


def typical_costs(objective: Objective) -> tuple[float, float]:
    """Of a unit of its cheapest term, and of its dearest. A changeover table counts with its
    median."""
    costs = []
    for term in objective.terms:
        table = term.table if isinstance(term, Neighbours) else None
        typical = 1 if table is None or not table.any() else float(np.median(table[table > 0]))
        costs.append(term.weight * typical)
    return min(costs, default=1), max(costs, default=1)


class Penalties:
    """They last for one phase, and are *soft* if earlier objectives may give way to the last.

    That is so only for an objective with changes, and only if the earlier objectives are at zero.
    """

    def __init__(self, search: Annealing, earlier_costs: tuple[int, ...]) -> None:
        self._search, last = search, search.instance.ranking[list(search.weights)[-1]]
        self._is_for_musts, self._is_for_paint = last.is_must, not last.may_be_zero
        self._is_paint = (np.array(search.account_objectives) == last.name) & self._is_for_paint
        self._dearest = typical_costs(last)[1] if self._is_for_paint else 1
        self._is_spread = np.array(
            [any(isinstance(t, Spread) for t in own) for own in search.account_terms]
        )
        self._boost = np.ones(len(self._is_paint))
        self._progress = self._whole_at = self._base = 0.0
        self.is_soft = last.is_must or (self._is_for_paint and not any(earlier_costs))

    @property
    def cost(self) -> float:
        """Of the line at hand, by penalties that all annealings of the phase have in common."""
        search = self._search
        return float(
            search.account_units * search.account_weights @ np.where(self._is_paint, 1, self._base)
        )

    def steer(self, progress: float) -> bool:
        """Sets the penalties for this far into the phase. Returns True, once, if the line is still
        broken so late that the search should go back to the best order.
        """
        if not self.is_soft:
            return False
        broken, step = (self._search.account_units > 0) & ~self._is_paint, progress - self._progress
        self._progress, self._whole_at = progress, self._whole_at if broken.any() else progress
        if self._is_for_musts:
            base, step, is_over = 1.0, step * MUSTS_RISE_FASTER, progress > MUSTS_EVEN_FROM
        else:
            base = self._dearest * (
                FIRST_PENALTY + (LAST_PENALTY - FIRST_PENALTY) * progress**CURVE
            )
            is_over = progress > max(LAST_CHANCE, self._whole_at) + GRACE
        self._base = base
        if is_over:
            self.is_soft = False
            self._search.steer()
            return True
        growth = np.exp(np.where(broken, RISE, -FALL) * step)
        self._boost = np.clip(self._boost * growth, 1, MOST_BOOST)
        eased = FIRST_SPREAD_SHARE ** max(0, 1 - progress / SPREADS_FULL_FROM)
        own = np.where(self._is_spread, eased, 1)
        self._search.steer(np.where(self._is_paint, own, base * self._boost))
        return False

"""The position model over the whole line: is zero possible, and then what is the minimum?"""

from itertools import count

import numpy as np

from carseq.proof import Proof
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps
from cp.budget import Budget
from cp.sat.position_model import PositionModel
from cp.sat.solver import solve_model

SOURCE = "position model"
FIRST_MINIMISING_SECONDS = 4.0
# The counters do their work by clause learning; the LP and presolve only slow it down.
CLAUSES_ONLY = {
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "linearization_level": 0,
    "symmetry_level": 0,
}


def position_steps(incumbent: Incumbent, budget: Budget, seed: int, first_seconds: float) -> Steps:
    """Takes the objectives by rank. Each CP-SAT call may run twice as long as the one before."""
    instance = incumbent.instance
    while (rank := incumbent.settled) < len(instance.objectives):
        objective = instance.objectives[rank]
        deciding = instance.ranking[objective].may_be_zero and not incumbent.bounds[rank]
        free, objectives = np.arange(instance.cars), instance.objectives[: rank + 1]
        line = PositionModel(instance, incumbent.sequence, free, objectives, incumbent.baseline)
        if line.size() > budget.model_variables:
            incumbent.note("notes", "The whole line is too large for the position model.")
            return
        counters = not instance.backlog and line.size(with_counters=True) <= budget.model_variables
        yield from line.build(counters, no_conflicts_in=objective if deciding else None)
        for earlier, cost in zip(instance.objectives[:rank], incumbent.costs, strict=False):
            line.model.add(line.costs[earlier] <= cost)
        search = _Search(incumbent, line, rank, CLAUSES_ONLY if counters else {})
        seconds = first_seconds if deciding else min(first_seconds, FIRST_MINIMISING_SECONDS)
        for attempt in count():
            ask = search.decide if deciding else search.minimise
            answered = ask(seconds * 2**attempt, seed + attempt)
            yield
            if answered or incumbent.settled > rank or (deciding and incumbent.bounds[rank]):
                break
        if not deciding and incumbent.settled == rank:
            return


class _Search:
    def __init__(
        self, incumbent: Incumbent, line: PositionModel, rank: int, settings: dict
    ) -> None:
        self._incumbent, self._line, self._rank, self._settings = incumbent, line, rank, settings
        self._objective = incumbent.instance.objectives[rank]

    def decide(self, seconds: float, seed: int) -> bool:
        deadline = self._incumbent.deadline.within(seconds)
        answer = solve_model(self._line.model, deadline, seed, self._settings, self._offer)
        if answer.infeasible:
            self._raise_bound(1)
        return answer.infeasible or answer.values is not None

    def minimise(self, seconds: float, seed: int) -> bool:
        """Minimises the objective, with the incumbent as a hint and its cost as a cut-off. Returns
        whether that is done.
        """
        incumbent, model, cost = (
            self._incumbent,
            self._line.model,
            self._line.costs[self._objective],
        )
        self._line.hint(incumbent.sequence)
        model.add_linear_constraint(cost, incumbent.bounds[self._rank], incumbent.costs[self._rank])
        model.minimize(cost)
        deadline = incumbent.deadline.within(seconds)
        settings = self._settings | {"optimize_with_core": bool(self._settings)}
        return solve_model(model, deadline, seed, settings, self._offer, self._raise_bound).optimal

    def _offer(self, values: np.ndarray) -> None:
        self._incumbent.offer(self._line.sequence_from(values), SOURCE)

    def _raise_bound(self, bound: int) -> None:
        self._incumbent.prove(self._objective, Proof(searched=bound), SOURCE)

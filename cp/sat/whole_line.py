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
# The first solve that minimises gets at most this long. If it is raised, the model learns later of
# the sequences and bounds that other jobs have found.
FIRST_MINIMISING_SECONDS = 4.0
# The counters do their work by clause learning; the LP and presolve only slow it down.
CLAUSES_ONLY = {
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "linearization_level": 0,
    "symmetry_level": 0,
}


def position_steps(incumbent: Incumbent, budget: Budget, seed: int, first_seconds: float) -> Steps:
    """The job that proves the objectives by rank, with every position free.

    While an objective could still be zero, a model *decides* whether it is. Otherwise a model
    minimises it. Each CP-SAT call on one model may run twice as long as the one before.
    """
    instance = incumbent.instance
    while True:
        rank = incumbent.settled
        if rank >= len(instance.objectives):
            return
        objective = instance.objectives[rank]
        deciding = instance.ranking[objective].may_be_zero and not incumbent.bounds[rank]
        objectives = instance.objectives[: rank + 1]
        free = np.arange(instance.cars)
        line = PositionModel(instance, incumbent.sequence, free, objectives, incumbent.baseline)
        if line.size() > budget.model_variables:
            incumbent.note("notes", "The whole line is too large for the position model.")
            return
        counters = not instance.backlog and line.size(with_counters=True) <= budget.model_variables
        yield from line.build(counters, no_conflicts_in=objective if deciding else None)
        for earlier, cost in zip(instance.objectives[:rank], incumbent.costs, strict=False):
            line.model.add(line.costs[earlier] <= cost)

        search = _Search(incumbent, line, rank, counters)
        if deciding:
            yield from search.decide(first_seconds, seed)
        else:
            yield from search.minimise(min(first_seconds, FIRST_MINIMISING_SECONDS), seed)
            if incumbent.settled == rank:  # Another model would give the same answer.
                return


class _Search:
    """Solves a built model again and again, for the objective of one rank."""

    def __init__(
        self, incumbent: Incumbent, line: PositionModel, rank: int, has_counters: bool
    ) -> None:
        self._incumbent = incumbent
        self._line = line
        self._rank = rank
        self._objective = incumbent.instance.objectives[rank]
        self._has_counters = has_counters
        self._settings = CLAUSES_ONLY if has_counters else {}

    def decide(self, first_seconds: float, seed: int) -> Steps:
        """Solves until it is known whether the objective can be zero, here or from another job."""
        incumbent = self._incumbent
        model = self._line.model
        for attempt in count():
            deadline = incumbent.deadline.within(first_seconds * 2**attempt)
            answer = solve_model(model, deadline, seed + attempt, self._settings, self._offer)
            if answer.infeasible:
                self._raise_bound(1)
            yield
            is_answered = answer.infeasible or answer.values is not None
            if is_answered or incumbent.settled > self._rank or incumbent.bounds[self._rank]:
                return

    def minimise(self, first_seconds: float, seed: int) -> Steps:
        """Solves until the objective's minimum is proven, here or by another job.

        Each solve has the incumbent as a hint, and the incumbent's bound and cost as limits.
        """
        incumbent = self._incumbent
        model = self._line.model
        rank = self._rank
        cost = self._line.costs[self._objective]
        settings = self._settings | {"optimize_with_core": self._has_counters}
        for attempt in count():
            self._line.hint(incumbent.sequence)
            model.add_linear_constraint(cost, incumbent.bounds[rank], incumbent.costs[rank])
            model.minimize(cost)
            deadline = incumbent.deadline.within(first_seconds * 2**attempt)
            answer = solve_model(
                model, deadline, seed + attempt, settings, self._offer, self._raise_bound
            )
            yield
            if answer.optimal or incumbent.settled > rank:
                return

    def _offer(self, values: np.ndarray) -> None:
        self._incumbent.offer(self._line.sequence_from(values), SOURCE)

    def _raise_bound(self, bound: int) -> None:
        self._incumbent.prove(self._objective, Proof(searched=bound), SOURCE)

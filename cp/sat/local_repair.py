"""Large neighbourhood search on the position model: CP-SAT rearranges a few cars at a time."""

import numpy as np

from carseq.clocks.counting import count_work
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps
from carseq.scoring import batch_fault, sequence_costs
from carseq.sequences import backlog_of
from cp.sat.neighbourhoods import Neighbourhoods
from cp.sat.position_model import PositionModel
from cp.sat.solver import solve_model
from cp.sat.terms.free_cars import Sum

SOURCE = "repair"
# With more time for each solve, the neighbourhoods grow, and there are fewer steps.
SECONDS_PER_SOLVE = 0.03

# A neighbourhood's size is its number of free cars. A larger one can gain more, and takes longer.
FIRST_SIZE = 16.0
MIN_SIZE = 8.0
MAX_SIZE = 400.0
# The size is multiplied by GROWTH after a solve that finishes, and otherwise by SHRINKAGE. So
# about four solves in five finish; if either is raised, fewer do.
GROWTH = 1.04
SHRINKAGE = 0.85
# No model with more variables is built. If it is raised, building may take longer than solving.
MOST_VARIABLES = 100_000

# This share of the solves is strict. If it is raised, fewer solves can move a conflict elsewhere.
STRICT_SHARE = 0.5
# So many cars of a backlog are offered for each free position. More make the model larger.
WAITING_SHARE = 0.25
# This share of the solves starts from the current sequence. Such a solve keeps its start on a tie,
# so if the share is raised, the search moves sideways less often.
HINTED_SHARE = 0.4
# After so many solves without a gain, a move sideways may cost later objectives. If it is raised,
# those objectives are given up later.
SIDEWAYS_AFTER = 10
# After so many solves without a gain, later objectives get some of the solves, though an earlier
# one is still open. If it is raised, they wait longer.
LATER_AFTER = 60

# A repeatable run counts this much work for a step, besides its solve.
STEP_NANOSECONDS = 12_000_000
STEP_NANOSECONDS_PER_CAR = 2000

# The models are small and short-lived, so work before the search does not pay.
SETTINGS = {
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "linearization_level": 1,
    "add_lp_constraints_lazily": False,
    "cut_level": 0,
}


def repair_steps(incumbent: Incumbent, seed: int) -> Steps:
    """The job that repairs the incumbent. It gives up if even its smallest model is too large."""
    repair = _LocalRepair(incumbent, seed)
    while not repair.is_too_large:
        yield from repair.step()
        yield


class _LocalRepair:
    """Works on the first open objective, and takes up any sequence that is better in it.

    A model leaves out the later objectives, and mostly the batch limit, so that it need not tell
    colours apart. That makes it several times smaller. A *strict* solve allows no new conflict,
    which is quick enough for many cars. The other solves can move a conflict to where it is easier
    to remove. Each objective adapts one size for its strict solves, and one for the others.
    """

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent = incumbent
        self._random = np.random.default_rng(seed)
        self._sizes: dict[tuple[int, bool], float] = {}  # by rank, and whether strict
        self._solves_without_gain = 0
        self._passed_the_batch_limit = False  # with the last answer
        self.is_too_large = False  # That happens where many automata read each car.
        self._go_to(incumbent.sequence)

    def _go_to(self, sequence: np.ndarray) -> None:
        instance = self._incumbent.instance
        self._sequence = sequence
        self._costs = sequence_costs(instance, sequence)
        self._neighbourhoods = Neighbourhoods(instance, sequence, self._random)

    def step(self) -> Steps:
        """Sets some cars free around a fault, solves for them, and considers the answer."""
        incumbent = self._incumbent
        instance = incumbent.instance
        count_work(STEP_NANOSECONDS + STEP_NANOSECONDS_PER_CAR * instance.cars)
        first_open = min(incumbent.settled, len(self._costs) - 1)
        rank = self._rank_to_work_on(first_open)
        if incumbent.costs[: rank + 1] < self._costs[: rank + 1]:
            self._go_to(incumbent.sequence)

        strict = bool(self._random.random() < STRICT_SHARE)
        size = self._sizes.get((rank, strict), FIRST_SIZE)
        objectives = instance.objectives[: rank + 1]
        has_colours = any(instance.ranking[name].colour_weight for name in objectives)
        limits_batches = has_colours or self._passed_the_batch_limit
        line = self._model_around_a_fault(objectives, size, limits_batches)
        if line.size() > MOST_VARIABLES:
            self.is_too_large = size <= MIN_SIZE
            self._sizes[rank, strict] = MIN_SIZE
            return
        yield from line.build(strict=strict)

        costs = [line.costs[name] for name in objectives]
        line.model.minimize(Sum.weighted_sum(costs, instance.search_weights[: rank + 1]))
        if self._random.random() < HINTED_SHARE:
            line.hint(self._sequence)
        deadline = incumbent.deadline.within(SECONDS_PER_SOLVE)
        answer = solve_model(line.model, deadline, int(self._random.integers(2**31)), SETTINGS)
        size *= GROWTH if answer.optimal else SHRINKAGE
        self._sizes[rank, strict] = np.clip(size, MIN_SIZE, MAX_SIZE)
        self._solves_without_gain += 1

        if answer.values is not None:
            sequences = [line.sequence_from(answer.values)]
            if instance.minds_colours and not (limits_batches or incumbent.baseline.binds):
                sequences.append(line.recoloured(sequences[0]))
            self._consider(sequences, first_open + 1)

    def _rank_to_work_on(self, first_open: int) -> int:
        if self._solves_without_gain > LATER_AFTER:
            return int(self._random.integers(first_open, len(self._costs)))
        return first_open

    def _model_around_a_fault(
        self, objectives: tuple[str, ...], size: float, limits_batches: bool
    ) -> PositionModel:
        """A model, yet to be built, for a fault in the last of these objectives."""
        instance = self._incumbent.instance
        baseline = self._incumbent.baseline
        free = self._neighbourhoods.around_a_fault(objectives, len(objectives) - 1, int(size))
        backlog = self._random.permutation(backlog_of(instance, self._sequence))
        waiting = backlog[: int(WAITING_SHARE * size)]
        return PositionModel(
            instance, self._sequence, free, objectives, baseline, limits_batches, waiting
        )

    def _consider(self, sequences: list[np.ndarray], depth: int) -> None:
        """Goes to the best valid one of these sequences, if it is no worse than the current one.

        A move is *sideways* if it changes nothing in the first `depth` objectives.
        """
        instance = self._incumbent.instance
        baseline = self._incumbent.baseline
        valid = [sequence for sequence in sequences if not batch_fault(instance, sequence)]
        self._passed_the_batch_limit = not valid
        if baseline.max_moves is not None:  # The model does not count moves.
            valid = [sequence for sequence in valid if baseline.holds(sequence)]
        if not valid:
            return
        best = min(valid, key=lambda sequence: sequence_costs(instance, sequence))
        costs = sequence_costs(instance, best)
        is_sideways = costs[:depth] == self._costs[:depth]
        if costs <= self._costs or (is_sideways and self._solves_without_gain > SIDEWAYS_AFTER):
            if not is_sideways:
                self._solves_without_gain = 0
            self._go_to(best)
            self._incumbent.offer(best, SOURCE)

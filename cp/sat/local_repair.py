"""Large neighbourhood search on the position model: CP-SAT reorders a few cars at a time."""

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
SECONDS_PER_SOLVE = 0.03
FIRST_SIZE, MIN_SIZE, MAX_SIZE = 16.0, 8.0, 400.0
GROWTH, SHRINKAGE = 1.04, 0.85  # so about four solves in five finish
MOST_VARIABLES = 100_000
STRICT_SHARE = 0.5
WAITING_SHARE = 0.25  # So many cars of a backlog are offered for each free position.
HINTED_SHARE = 0.4  # A hinted solve keeps its start on a tie, and so never moves sideways.
# After so many solves without a gain, a move sideways may cost later objectives; and after so many,
# those get some of the solves, though an earlier one is still open.
SIDEWAYS_AFTER, LATER_AFTER = 10, 60
STEP_NANOSECONDS, STEP_NANOSECONDS_PER_CAR = 12_000_000, 2000  # around the solve
SETTINGS = {
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "linearization_level": 1,
    "add_lp_constraints_lazily": False,
    "cut_level": 0,
}


def repair_steps(incumbent: Incumbent, seed: int) -> Steps:
    repair = _LocalRepair(incumbent, seed)
    while not repair.is_too_large:
        yield from repair.step()
        yield


class _LocalRepair:
    """Works on the first open objective, and takes up any order that is better in it.

    A model leaves out the later objectives, and mostly the batch limit, so that it need not tell
    colours apart. That makes it several times smaller. A *strict* solve allows no new conflict,
    which is quick enough for many cars. The others can move a conflict to where it is easier to
    remove. Each sort adapts its own size.
    """

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent, self._random = incumbent, np.random.default_rng(seed)
        self._sizes: dict[tuple[int, bool], float] = {}
        self._idle, self._passed_the_limit = 0, False
        self.is_too_large = False  # as a model is where many automata read each car
        self._go_to(incumbent.sequence)

    def _go_to(self, sequence: np.ndarray) -> None:
        self._sequence, self._costs = sequence, sequence_costs(self._incumbent.instance, sequence)
        self._neighbourhoods = Neighbourhoods(self._incumbent.instance, sequence, self._random)

    def step(self) -> Steps:
        incumbent, random, instance = self._incumbent, self._random, self._incumbent.instance
        count_work(STEP_NANOSECONDS + STEP_NANOSECONDS_PER_CAR * instance.cars)
        rank = first_open = min(incumbent.settled, len(self._costs) - 1)
        if self._idle > LATER_AFTER:
            rank = int(random.integers(first_open, len(self._costs)))
        if incumbent.costs[: rank + 1] < self._costs[: rank + 1]:
            self._go_to(incumbent.sequence)
        strict, objectives = bool(random.random() < STRICT_SHARE), instance.objectives[: rank + 1]
        size = self._sizes.get((rank, strict), FIRST_SIZE)
        free = self._neighbourhoods.around_a_fault(objectives, rank, int(size))
        has_colours = any(instance.ranking[name].colour_weight for name in objectives)
        baseline, limits_batches = incumbent.baseline, has_colours or self._passed_the_limit
        waiting = random.permutation(backlog_of(instance, self._sequence))[
            : int(WAITING_SHARE * size)
        ]
        line = PositionModel(
            instance, self._sequence, free, objectives, baseline, limits_batches, waiting
        )
        if line.size() > MOST_VARIABLES:
            self.is_too_large, self._sizes[rank, strict] = size <= MIN_SIZE, MIN_SIZE
            return
        yield from line.build(strict=strict)
        costs = [line.costs[name] for name in objectives]
        line.model.minimize(Sum.weighted_sum(costs, instance.search_weights[: rank + 1]))
        if random.random() < HINTED_SHARE:
            line.hint(self._sequence)
        deadline = incumbent.deadline.within(SECONDS_PER_SOLVE)
        answer = solve_model(line.model, deadline, int(random.integers(2**31)), SETTINGS)
        size *= GROWTH if answer.optimal else SHRINKAGE
        self._sizes[rank, strict] = np.clip(size, MIN_SIZE, MAX_SIZE)
        self._idle += 1
        if answer.values is not None:
            sequences = [line.sequence_from(answer.values)]
            if instance.minds_colours and not (limits_batches or baseline.binds):
                sequences.append(line.recoloured(sequences[0]))
            self._consider(sequences, first_open + 1)

    def _consider(self, sequences: list[np.ndarray], depth: int) -> None:
        instance = self._incumbent.instance
        sequences = [sequence for sequence in sequences if not batch_fault(instance, sequence)]
        self._passed_the_limit = not sequences
        if self._incumbent.baseline.max_moves is not None:  # The model does not count moves.
            sequences = list(filter(self._incumbent.baseline.holds, sequences))
        for sequence in sorted(sequences, key=lambda sequence: sequence_costs(instance, sequence))[
            :1
        ]:
            costs = sequence_costs(instance, sequence)
            is_sideways = costs[:depth] == self._costs[:depth] and self._idle > SIDEWAYS_AFTER
            if costs <= self._costs or is_sideways:
                self._idle *= costs[:depth] == self._costs[:depth]
                self._go_to(sequence)
                self._incumbent.offer(sequence, SOURCE)

"""The loop in which ants and CP-SAT seek fewer colour changes, a whole batch at a time.

annealed plan --> the colony --- its sequences ---> pool --> CP-SAT's flow model
                      ^                                              |
                      +-------------- trail <---- sequence <---------+

In each *round*, CP-SAT tries first. If it gains nothing, the colony runs one cycle: it plans how
many batches each colour needs, and then *dives*, which is to run a narrow beam search from the
first car to the last.

A round without a gain lowers the job's `worth`, so that the scheduler gives it less of the time.
A gain restores the worth.
"""

from collections import deque
from collections.abc import Collection, Generator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from aco.variants import VARIANTS
from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.paint import colour_objective
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Job, Pace, Steps

if TYPE_CHECKING:
    from aco.colony import Colony
    from cp.joint.flows import BatchFlow

# The colony needs no local search of its own, since the annealing polishes what it posts.
COLONY = replace(VARIANTS["batches"], polish=None)

# The loop lets the annealing go first, for this share of the time and for at most these seconds.
# If they are raised, it starts later, from a better plan.
WAIT_SHARE = 0.12
LONGEST_WAIT = 10.0
# It waits so many times as long while the leading objective may yet improve. If this is raised,
# less of its work is overtaken by a gain there, and it has less time.
UNPROVEN_WAIT_FACTOR = 2
# It stops when this share of the time is left, so that the annealing can restore the objectives
# that rank behind the colours. If this is raised, it stops sooner.
RESERVED_SHARE = 0.25

FIRST_FLOW_SECONDS = 2.5  # CP-SAT's first time limit, which doubles after each failure.
POOLED_SEQUENCES = 20  # A larger pool gives CP-SAT more batches to combine, and a harder model.

# Each round without a gain multiplies the worth by the factor, down to the least worth. If either
# is raised, a loop that gains nothing takes more time from the other jobs.
FRUITLESS_FACTOR = 0.3
LEAST_WORTH = FRUITLESS_FACTOR**4
# A frugal loop falls to this worth at once. With the large share that the plan gives such a loop,
# that comes to about a tenth of the core.
FRUGAL_FRUITLESS_WORTH = 0.015

# A frugal loop gives up its ants if their planning takes more than this share of the time left,
# since a dive takes up to five times its planning. If this is raised, more dives end too late.
PLANNING_SHARE = 0.2


def batch_loop_jobs(
    incumbent: Incumbent, seed: int, without: Collection[str], pace: Pace, is_frugal: bool = False
) -> list[Job]:
    """The loop as a job, or no job where the loop cannot help.

    A *frugal* loop shares one core with the annealing, and so takes all of its time from that. It
    gives up a dive that cannot end in time, and loses its worth after one round without a gain.
    """
    is_switched_off = "colonies" in without and "repair" in without
    if is_switched_off or incumbent.baseline.binds or not _applies(incumbent.instance):
        return []
    loop = _BatchLoop(incumbent, seed, without, is_frugal)
    job = Job("batches", incumbent, loop.steps(), sources=("flow model",)).when(loop.is_ready)
    job.worth = lambda: loop.worth
    return [job.paced(pace._replace(after=loop.wait))]


def _applies(instance: Instance) -> bool:
    """Whether the loop suits the instance. It is not needed where the colours rank first, since
    their fewest changes are then found by counting."""
    colours_rank_later = colour_objective(instance) in instance.objectives[1:]
    return colours_rank_later and not instance.backlog and not COLONY.obstacle(instance)


class _BatchLoop:
    """The state of the loop from round to round.

    Attributes:
        wait: The seconds after which the job joins the run.
        worth: The factor on the job's share of the time.
    """

    def __init__(
        self, incumbent: Incumbent, seed: int, without: Collection[str], is_frugal: bool
    ) -> None:
        instance = incumbent.instance
        seconds = incumbent.deadline.remaining
        self._incumbent = incumbent
        self._seed = seed
        self._without = without
        self._is_frugal = is_frugal
        self._colour_rank = instance.objectives.index(colour_objective(instance) or "")

        self.worth = 1.0
        self.wait = min(WAIT_SHARE * seconds, LONGEST_WAIT)
        self._unproven_wait = Deadline(UNPROVEN_WAIT_FACTOR * self.wait)
        colours_rank_last = self._colour_rank + 1 == len(instance.objectives)
        if colours_rank_last or seconds == np.inf:
            self._reserved_seconds = 0.0
        else:
            self._reserved_seconds = RESERVED_SHARE * seconds

        # Under a plant's rules, the ants gain nothing that the annealing does not.
        ants_are_useless = instance.has_rules and "local-search" not in without
        self._has_ants = "colonies" not in without and not ants_are_useless
        self._colony: Colony | None = None
        self._flow: BatchFlow | None = None
        self._flow_seconds = FIRST_FLOW_SECONDS
        self._pool: deque[np.ndarray] = deque(maxlen=POOLED_SEQUENCES)

    def is_ready(self) -> bool:
        """Whether it is the colours' turn, they may still improve, and there is time for that."""
        incumbent = self._incumbent
        rank = self._colour_rank
        earlier_are_proven = incumbent.settled == rank
        has_waited_enough = rank == 1 and self._unproven_wait.expired
        may_improve = incumbent.bounds[rank] < incumbent.costs[rank]
        return (earlier_are_proven or has_waited_enough) and may_improve and self._seconds_left > 0

    @property
    def _seconds_left(self) -> float:
        return self._incumbent.deadline.remaining - self._reserved_seconds

    def steps(self) -> Steps:
        """Runs round after round, until neither the ants nor CP-SAT can work."""
        while True:
            has_gained = False
            if "repair" not in self._without:
                has_gained = self._solve_flow()
            yield
            if not self._has_ants and not self._has_flow:
                return
            if self._has_ants and not has_gained:
                has_gained = yield from self._dive()
            self.worth = self._worth_after_a_round(has_gained)

    def _worth_after_a_round(self, has_gained: bool) -> float:
        if has_gained:
            return 1.0
        if self._is_frugal:
            return FRUGAL_FRUITLESS_WORTH
        return max(LEAST_WORTH, self.worth * FRUITLESS_FACTOR)

    def _dive(self) -> Generator[None, None, bool]:
        """Runs a cycle of the colony. Returns whether that gave the incumbent a better sequence."""
        from aco.batch_ants.builder import BatchAnts
        from aco.colony import Colony

        incumbent = self._incumbent
        if self._colony is None:
            self._colony = Colony(incumbent.instance, COLONY, self._seed)
        colony = self._colony
        ants = colony.builder
        assert isinstance(ants, BatchAnts)

        # The first cycle needs a plan to rebuild, even where sequences are not to be shared.
        is_first_cycle = not colony.cycle_costs
        if is_first_cycle or "trail-sharing" not in self._without:
            colony.adopt(incumbent.sequence)

        planning_time = Deadline(PLANNING_SHARE * max(0, self._seconds_left))
        for _ in colony.cycle():
            if self._is_frugal and ants.is_planning and planning_time.expired:
                self._has_ants = False
                return False
            yield
        self._pool.extend(ants.sequences)
        return incumbent.offer(colony.best_sequence, COLONY.name)

    @property
    def _has_flow(self) -> bool:
        """Whether the flow model is worth solving. On the whole graph it always is. On a pool, it
        gains nothing where both the ants and the annealing are at work."""
        if self._flow is None:
            return False
        pool_may_help = "colonies" in self._without or "local-search" in self._without
        return self._flow.is_whole or pool_may_help

    def _solve_flow(self) -> bool:
        """Calls CP-SAT once. Returns whether that gave the incumbent a better sequence."""
        from cp.joint.flows import BatchFlow

        incumbent = self._incumbent
        # The model holds the earlier objectives to their costs, so it is made anew if those change.
        earlier_costs = incumbent.costs[: self._colour_rank]
        if self._flow is None or tuple(self._flow.assumes.values()) != earlier_costs:
            self._flow = BatchFlow(incumbent, self._seed)
        if not self._has_flow:
            return False
        self._pool.append(incumbent.sequence)
        has_gained = self._flow.improve(self._pool, self._flow_seconds)
        if not has_gained:
            self._flow_seconds *= 2
        return has_gained

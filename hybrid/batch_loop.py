"""The loop in which ants and CP-SAT seek fewer colour changes, a whole batch at a time.

annealed plan --> the colony --- its lines ---> pool --> CP-SAT's flow model
                      ^                                          |
                      +------------ trail <---- sequence <-------+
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

COLONY = replace(VARIANTS["batches"], polish=None)  # The annealing polishes what it posts.
ANNEALING_FIRST, LONGEST_WAIT = 0.12, 10.0  # a share of the time, and seconds
UNPROVEN_WAIT = 2  # times as long, while the leading objective may yet improve
LAST_SHARE = 0.25  # of the time, in which a new plan's later objectives could not recover
FIRST_FLOW_SECONDS = 2.5
POOLED_SEQUENCES = 20
FRUITLESS = 0.3  # what the job's share is multiplied by after a round without a gain
# Where the loop shares its one core with the annealing:
REST = 9  # times as long as a round without a gain took
PLANNING_SHARE = 0.2  # of the time left, since a dive takes up to five times its planning


def applies(instance: Instance) -> bool:
    """Where the colours rank first, their fewest changes are found by counting."""
    is_later = colour_objective(instance) in instance.objectives[1:]
    return is_later and not (instance.backlog or COLONY.obstacle(instance))


def batch_loop_jobs(
    incumbent: Incumbent, seed: int, without: Collection[str], pace: Pace, is_frugal: bool = False
) -> list[Job]:
    """A frugal loop takes all its time from the annealing. So it gives up a dive that cannot
    end in time, and rests after a round without a gain."""
    is_off = {"colonies", "repair"} <= set(without)
    if is_off or incumbent.baseline.binds or not applies(incumbent.instance):
        return []
    loop = _BatchLoop(incumbent, seed, without, is_frugal)
    job = Job("batches", incumbent, loop.steps(), sources=("flow model",)).when(loop.is_ready)
    job.worth = lambda: loop.worth
    return [job.paced(pace._replace(after=loop.wait))]


class _BatchLoop:
    def __init__(
        self, incumbent: Incumbent, seed: int, without: Collection[str], is_frugal: bool
    ) -> None:
        self._incumbent, self._seed, self._without = incumbent, seed, without
        self._is_frugal, self._rest = is_frugal, Deadline(0)
        instance, seconds = incumbent.instance, incumbent.deadline.remaining
        self._rank = instance.objectives.index(colour_objective(instance) or "")
        self.wait, self.worth = min(ANNEALING_FIRST * seconds, LONGEST_WAIT), 1.0
        self._unproven_wait = Deadline(UNPROVEN_WAIT * self.wait)
        is_last = self._rank + 1 == len(instance.objectives) or seconds == np.inf
        self._reserve = 0 if is_last else LAST_SHARE * seconds
        # Under rules, the ants have never gained anything beside the annealing.
        is_idle = instance.has_rules and "local-search" not in without
        self._has_ants = "colonies" not in without and not is_idle
        self._colony: Colony | None = None
        self._flow: BatchFlow | None = None
        self._flow_seconds, self._pool = (
            FIRST_FLOW_SECONDS,
            deque[np.ndarray](maxlen=POOLED_SEQUENCES),
        )

    def is_ready(self) -> bool:
        incumbent, rank = self._incumbent, self._rank
        is_next = incumbent.settled == rank or (rank == 1 and self._unproven_wait.expired)
        is_open = incumbent.bounds[rank] < incumbent.costs[rank]
        return is_next and is_open and self._seconds_left > 0 and self._rest.expired

    @property
    def _seconds_left(self) -> float:
        return self._incumbent.deadline.remaining - self._reserve

    def steps(self) -> Steps:
        while True:
            stopwatch = Deadline()
            has_gained = "repair" not in self._without and self._solve_flow()
            yield
            if not has_gained and self._has_ants:
                has_gained = yield from self._dive()
            elif not (self._has_ants or self._has_flow):
                return
            self.worth = 1.0 if has_gained else max(FRUITLESS**4, self.worth * FRUITLESS)
            if self._is_frugal and not has_gained:
                self._rest = Deadline(REST * stopwatch.elapsed)
                yield

    def _dive(self) -> Generator[None, None, bool]:
        """Whether it gave the incumbent a better order."""
        from aco.colony import Colony

        incumbent = self._incumbent
        colony = self._colony = self._colony or Colony(incumbent.instance, COLONY, self._seed)
        if "trail-sharing" not in self._without or not colony.cycle_costs:
            colony.adopt(incumbent.sequence)
        planning = Deadline(PLANNING_SHARE * max(0, self._seconds_left))
        dives = colony.builder.record()["dives"]
        for _ in colony.cycle():
            if self._is_frugal and planning.expired and colony.builder.record()["dives"] == dives:
                self._has_ants = False
                return False
            yield
        self._pool += list(colony.builder.sequences)
        return incumbent.offer(colony.best_sequence, COLONY.name)

    @property
    def _has_flow(self) -> bool:
        # Beside both the ants and the annealing, a pool has never gained anything.
        has_pool = not {"colonies", "local-search"}.isdisjoint(self._without)
        return bool(self._flow and (self._flow.is_whole or has_pool))

    def _solve_flow(self) -> bool:
        from cp.joint.flows import BatchFlow

        incumbent = self._incumbent
        if not self._flow or tuple(self._flow.assumes.values()) != incumbent.costs[: self._rank]:
            self._flow = BatchFlow(incumbent, self._seed)
        if not self._has_flow:
            return False
        self._pool.append(incumbent.sequence)
        has_gained = self._flow.improve(self._pool, self._flow_seconds)
        self._flow_seconds *= 1 if has_gained else 2
        return has_gained

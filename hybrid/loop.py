"""The loop in which ants and CP-SAT work on one chart, which is the state graph as plain tables.

     multipliers, flow             their walks' arcs
bound ---------------> the colony -------------------> pool --> CP-SAT
                           ^                                      |
                           +--------- trail <---- sequence <------+

Where the chart is of several groups of options, CP-SAT has no flow to start from. The ants then
begin alone, and local search polishes their best walk. It ends lower from there than from a start
of its own.
"""

from collections.abc import Collection, Generator
from typing import TYPE_CHECKING

import numpy as np

from aco.variants import VARIANTS
from carseq.clocks.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Job, Steps
from carseq.walks.chart import Chart, ChartArcs, joined
from carseq.walks.drafts import Drafts

if TYPE_CHECKING:
    from aco.colony import DraftColony

COLONY = VARIANTS["graph"]

# The colony's turns, in seconds. If they are raised, the ants get more of the time and CP-SAT less.
SHORTEST_TURN = 0.04
FIRST_TURN = 0.3
LONGEST_TURN = 1.0
TURN_FACTOR = 2  # A turn grows or shrinks by this factor. A larger one adapts faster.

# The seconds before CP-SAT joins. It is slow to import, and most lines are solved by then.
REPAIR_AFTER = 1.0
# About so many of the ants' arcs go to CP-SAT after a turn. More give it a wider and slower model.
ARCS_POOLED = 20_000
# The seconds for which the ants walk a chart of groups before they take in another job's sequence.
# If this is raised, their trail is more their own, and the polish starts later.
ALONE_SECONDS = 1.5
# The polish gives up after so many moves per car without a gain. More make it hold out longer.
POLISHING_MOVES_PER_CAR = 10_000
MOVES_PER_SLICE = 200_000  # The moves between two yields. More keep the other jobs waiting.


def loop_job(incumbent: Incumbent, seed: int, without: Collection[str]) -> Job:
    """The loop as a job. It works while there is a chart on which a better walk may be found."""
    loop = _Loop(incumbent, seed, without)
    job = Job("loop", incumbent, loop.steps(), sources=(COLONY.name, "repair"))
    return job.when(loop.is_ready)


class _Loop:
    """Alternates the colony and CP-SAT's repair. The colony's turns grow while it improves the best
    draft, and shrink while it does not."""

    def __init__(self, incumbent: Incumbent, seed: int, without: Collection[str]) -> None:
        self._incumbent = incumbent
        self._seed = seed
        self._has_ants = "colonies" not in without and "guide" not in without
        self._has_repair = "repair" not in without
        self._shares_sequences = "trail-sharing" not in without
        self._may_polish = "local-search" not in without
        self._colony: DraftColony | None = None
        self._turn_seconds = FIRST_TURN

    def is_ready(self) -> bool:
        return self._incumbent.is_on_chart and (self._ants_can_walk or self._repair_can_run)

    @property
    def _ants_can_walk(self) -> bool:
        """The ants need the chart's soft multipliers. Its temperature is 0 until it has those."""
        chart = self._incumbent.chart
        return bool(self._has_ants and chart and chart.temperature)

    @property
    def _repair_can_run(self) -> bool:
        deadline = self._incumbent.deadline
        is_due = deadline.elapsed > min(REPAIR_AFTER, deadline.remaining) or not self._has_ants
        return bool(self._has_repair and self._incumbent.chart and is_due)

    def steps(self) -> Steps:
        """Gives the ants and CP-SAT a turn each, for as long as there is a chart."""
        incumbent = self._incumbent
        repair = None
        groups_in_repair = 0
        while True:
            chart = incumbent.chart
            drafts = incumbent.drafts
            if not chart or not drafts:
                return
            arcs_of_the_ants = None
            if self._has_ants and chart.temperature:
                arcs_of_the_ants = yield from self._walk(chart, drafts)
            if self._repair_can_run:
                from cp.search.repairs import Repairs

                # Fitting the soft multipliers may add groups to the chart. Repair then starts anew.
                groups = len(chart.start)
                if not repair or groups != groups_in_repair:
                    repair = Repairs(incumbent, self._seed)
                    groups_in_repair = groups
                repair.step(arcs_of_the_ants)
                if self._colony and self._shares_sequences:
                    self._colony.adopt(repair.sequence)
            yield

    def _walk(self, chart: Chart, drafts: Drafts) -> Generator[None, None, ChartArcs]:
        """Gives the colony its turn, and returns the arcs of some of its last walks."""
        from aco.colony import DraftColony
        from carseq.jit.walking import arcs_along

        instance = self._incumbent.instance
        if not self._colony:
            self._colony = DraftColony(instance, COLONY, self._seed, chart, drafts)
            if not chart.is_whole:
                yield from self._begin_alone(self._colony, drafts)
        colony = self._colony
        if self._shares_sequences and drafts.dated.with_dates < colony.best_cost:
            colony.adopt(drafts.dated.sequence)

        has_improved = yield from self._take_turn(colony, drafts, self._turn_seconds)
        if has_improved:
            self._turn_seconds = min(self._turn_seconds * TURN_FACTOR, LONGEST_TURN)
        else:
            self._turn_seconds = max(self._turn_seconds / TURN_FACTOR, SHORTEST_TURN)

        pooled = colony.builder.sequences[: 1 + ARCS_POOLED // instance.cars]
        walks = [arcs_along(chart, chart.kind_of[sequence]) for sequence in pooled]
        return joined(*walks)

    def _begin_alone(self, colony: "DraftColony", drafts: Drafts) -> Steps:
        """Lets the ants walk without help. Their best walk is polished if it needs no mending."""
        yield from self._take_turn(colony, drafts, ALONE_SECONDS)
        if self._may_polish and drafts.is_complete:
            yield from self._polish(colony.best_sequence, drafts)

    def _take_turn(
        self, colony: "DraftColony", drafts: Drafts, seconds: float
    ) -> Generator[None, None, bool]:
        """Runs at least one cycle. Returns whether the ants have bettered a draft."""
        turn = Deadline(seconds)
        has_improved = False
        offered_cost = np.inf
        while True:
            yield from colony.cycle()
            if colony.best_cost < min(offered_cost, drafts.dated.with_dates):
                offered_cost = colony.best_cost
                if drafts.offer(drafts.kind_of[colony.best_sequence], COLONY.name):
                    has_improved = True
            if turn.expired:
                return has_improved

    def _polish(self, sequence: np.ndarray, drafts: Drafts) -> Steps:
        """Runs local search from the sequence, until it stalls or beats the incumbent."""
        from aco.local import local_search
        from carseq.jit.random import random_state

        instance = self._incumbent.instance
        search = local_search(instance, sequence, random_state(self._seed, 13))
        moves_without_a_gain = 0
        while moves_without_a_gain < POLISHING_MOVES_PER_CAR * instance.cars:
            cost_before = search.best_cost
            search.run(MOVES_PER_SLICE, 0, self._incumbent.bounds)
            if search.best_cost < cost_before:
                moves_without_a_gain = 0
            else:
                moves_without_a_gain += MOVES_PER_SLICE
            if search.best_score < self._incumbent.cost:
                # The run's own local searches go on from there.
                drafts.offer_sequence(search.best_sequence, COLONY.name)
                return
            yield

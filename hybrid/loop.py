"""The loop in which ants and CP-SAT work on one chart.

     multipliers, flow             their walks' arcs
bound ---------------> the colony -------------------> pool --> CP-SAT
                           ^                                      |
                           +--------- trail <---- sequence <------+

Where the chart is of groups, CP-SAT has no flow to start from. The ants then begin alone, and local
search polishes their best walk. It ends lower from there than from a start of its own.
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
SHORTEST_TURN, FIRST_TURN, LONGEST_TURN = 0.04, 0.3, 1.0  # the colony's, in seconds
TURN_FACTOR = 2
REPAIR_AFTER = 1.0  # CP-SAT is slow to import, and most lines are solved by then
WALKS_POOLED = 20_000  # steps
ALONE_SECONDS = 1.5  # for which the ants walk a chart of groups before they take in another's order
POLISHING_MOVES_PER_CAR = 10_000  # without a gain
MOVES_PER_SLICE = 200_000


def loop_job(incumbent: Incumbent, seed: int, without: Collection[str]) -> Job:
    loop = _Loop(incumbent, seed, without)
    return Job("loop", incumbent, loop.steps(), sources=(COLONY.name, "repair")).when(loop.is_ready)


class _Loop:
    """Alternates the two. The colony's turns grow while it improves the best draft, and shrink
    while it does not."""

    def __init__(self, incumbent: Incumbent, seed: int, without: Collection[str]) -> None:
        self._incumbent, self._seed, self._turn = incumbent, seed, FIRST_TURN
        self._has_ants = "colonies" not in without and "guide" not in without
        self._has_repair, self._shares = "repair" not in without, "trail-sharing" not in without
        self._may_polish = "local-search" not in without
        self._colony: DraftColony | None = None

    def is_ready(self) -> bool:
        return self._incumbent.is_on_chart and (self._ants_can_walk or self._repair_can_run)

    @property
    def _ants_can_walk(self) -> bool:
        return bool(self._has_ants and self._incumbent.chart and self._incumbent.chart.temperature)

    @property
    def _repair_can_run(self) -> bool:
        deadline = self._incumbent.deadline
        is_due = deadline.elapsed > min(REPAIR_AFTER, deadline.remaining) or not self._has_ants
        return bool(self._has_repair and self._incumbent.chart and is_due)

    def steps(self) -> Steps:
        incumbent, repair, groups = self._incumbent, None, 0
        while (chart := incumbent.chart) and (drafts := incumbent.drafts):
            walks = None
            if self._has_ants and chart.temperature:
                walks = yield from self._walk(chart, drafts)
            if self._repair_can_run:
                from cp.search.repairs import Repairs

                if not repair or len(chart.start) != groups:  # The fitting has added some.
                    repair, groups = Repairs(incumbent, self._seed), len(chart.start)
                repair.step(walks)
                if self._colony and self._shares:
                    self._colony.adopt(repair.sequence)
            yield

    def _walk(self, chart: Chart, drafts: Drafts) -> Generator[None, None, ChartArcs]:
        from aco.colony import DraftColony
        from carseq.jit.walking import arcs_along

        instance = self._incumbent.instance
        if not self._colony:
            self._colony = DraftColony(instance, COLONY, self._seed, chart, drafts)
            if not chart.is_whole:
                yield from self._take_turn(self._colony, drafts, ALONE_SECONDS)
                if self._may_polish and drafts.is_complete:
                    yield from self._polish(self._colony.best_sequence, drafts)
        colony = self._colony
        if self._shares and drafts.dated.with_dates < colony.best_cost:
            colony.adopt(drafts.dated.sequence)
        has_improved = yield from self._take_turn(colony, drafts, self._turn)
        self._turn *= TURN_FACTOR if has_improved else 1 / TURN_FACTOR
        self._turn = min(max(self._turn, SHORTEST_TURN), LONGEST_TURN)
        sequences = colony.builder.sequences[: 1 + WALKS_POOLED // instance.cars]
        return joined(*(arcs_along(chart, chart.kind_of[sequence]) for sequence in sequences))

    def _take_turn(
        self, colony: "DraftColony", drafts: Drafts, seconds: float
    ) -> Generator[None, None, bool]:
        """Returns whether the ants have bettered a draft."""
        turn, has_improved, offered = Deadline(seconds), False, np.inf
        while True:
            yield from colony.cycle()
            if colony.best_cost < min(offered, drafts.dated.with_dates):
                offered = colony.best_cost
                has_improved |= drafts.offer(drafts.kind_of[colony.best_sequence], COLONY.name)
            if turn.expired:
                return has_improved

    def _polish(self, sequence: np.ndarray, drafts: Drafts) -> Steps:
        from aco.local import local_search
        from carseq.jit.random import random_state

        instance = self._incumbent.instance
        search, stalled = local_search(instance, sequence, random_state(self._seed, 13)), 0
        while stalled < POLISHING_MOVES_PER_CAR * instance.cars:
            before = search.best_cost
            search.run(MOVES_PER_SLICE, 0, self._incumbent.bounds)
            stalled = 0 if search.best_cost < before else stalled + MOVES_PER_SLICE
            if search.best_score < self._incumbent.cost:  # The other searches go on from there.
                drafts.offer_sequence(search.best_sequence, COLONY.name)
                return
            yield

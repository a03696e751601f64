"""The loop in which ants and CP-SAT work on one chart.

     multipliers, flow             their walks' arcs
bound ---------------> the colony -------------------> pool --> CP-SAT
                           ^                                      |
                           +--------- trail <---- sequence <------+
"""

from collections.abc import Collection, Generator
from typing import TYPE_CHECKING

from aco.variants import VARIANTS
from carseq.run.chart import Chart, ChartArcs, joined
from carseq.run.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Job, Steps

if TYPE_CHECKING:
    from aco.colony import DraftColony

COLONY = VARIANTS["graph"]
SHORTEST_TURN, FIRST_TURN, LONGEST_TURN = 0.04, 0.3, 1.0  # the colony's, in seconds
TURN_FACTOR = 2
REPAIR_AFTER = 1.0  # CP-SAT is slow to import, and most lines are solved by then
WALKS_POOLED = 20_000  # steps


def loop_job(incumbent: Incumbent, seed: int, without: Collection[str]) -> Job:
    loop = _Loop(incumbent, seed, without)
    return Job("loop", incumbent, loop.steps(), sources=(COLONY.name, "repair")).when(loop.is_ready)


class _Loop:
    """Alternates the two. The colony's turns grow while it improves the best sequence, and shrink
    while it does not.
    """

    def __init__(self, incumbent: Incumbent, seed: int, without: Collection[str]) -> None:
        self._incumbent, self._seed, self._turn = incumbent, seed, FIRST_TURN
        self._has_ants = "colonies" not in without and "guide" not in without
        self._has_repair, self._shares = "repair" not in without, "trail-sharing" not in without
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
        incumbent, repair = self._incumbent, None
        while chart := incumbent.chart:
            walks = (yield from self._walk(chart)) if self._ants_can_walk else None
            if self._repair_can_run:
                from cp.search.repairs import Repairs

                repair = repair or Repairs(incumbent, self._seed)
                repair.step(walks)
                if self._colony and self._shares:
                    self._colony.adopt(repair.order)
            yield

    def _walk(self, chart: Chart) -> Generator[None, None, ChartArcs]:
        from aco.colony import DraftColony
        from carseq.jit.walking import arcs_along

        incumbent, turn, improved = self._incumbent, Deadline(self._turn), False
        drafts = incumbent.drafts
        assert drafts
        colony = self._colony = self._colony or DraftColony(
            incumbent.instance, COLONY, self._seed, chart, drafts
        )
        if self._shares and drafts.dated.with_dates < colony.best_cost:
            colony.adopt(drafts.dated.order)
        while True:
            yield from colony.cycle()
            if colony.best_cost < drafts.dated.with_dates:
                improved |= drafts.offer(drafts.kind_of[colony.best_order], COLONY.name)
            if turn.expired:
                break
        self._turn *= TURN_FACTOR if improved else 1 / TURN_FACTOR
        self._turn = min(max(self._turn, SHORTEST_TURN), LONGEST_TURN)
        orders = colony.builder.orders[: 1 + WALKS_POOLED // incumbent.instance.cars]
        return joined(*(arcs_along(chart, chart.kind_of[order]) for order in orders))

"""The loop in which ants and CP-SAT work on one chart.

        prices, flow               their walks' arcs
bound ---------------> the colony -------------------> pool --> CP-SAT
                           ^                                      |
                           +--------- trail <---- sequence <------+
"""

from collections.abc import Collection, Generator
from typing import TYPE_CHECKING

from aco.variants import VARIANTS
from carseq.run.board import Board
from carseq.run.chart import Chart, Footsteps, joined
from carseq.run.deadline import Deadline
from carseq.run.scheduler import Job, Steps

if TYPE_CHECKING:
    from aco.colony import Colony

COLONY = VARIANTS["graph"]
SHORTEST_TURN, FIRST_TURN, LONGEST_TURN = 0.04, 0.3, 1.0  # the colony's, in seconds
TURN_FACTOR = 2
REPAIR_AFTER = 1.0  # CP-SAT is slow to import, and most lines are solved by then
WALKS_POOLED = 20_000  # steps


def loop_job(board: Board, seed: int, without: Collection[str]) -> Job:
    loop = _Loop(board, seed, without)
    return Job("loop", board, loop.steps(), sources=(COLONY.name, "repair")).when(loop.is_ready)


class _Loop:
    """The colony's turns grow while it improves the best sequence, and shrink while it does not."""

    def __init__(self, board: Board, seed: int, without: Collection[str]) -> None:
        self._board, self._seed, self._turn = board, seed, FIRST_TURN
        self._has_ants = "colonies" not in without and "guide" not in without
        self._has_repair, self._shares = "repair" not in without, "trail-sharing" not in without
        self._colony: Colony | None = None

    def is_ready(self) -> bool:
        return self._board.is_on_chart and (self._ants_can_walk or self._repair_can_run)

    @property
    def _ants_can_walk(self) -> bool:
        return bool(self._has_ants and self._board.chart and self._board.chart.temperature)

    @property
    def _repair_can_run(self) -> bool:
        deadline = self._board.deadline
        is_due = deadline.elapsed > min(REPAIR_AFTER, deadline.remaining) or not self._has_ants
        return bool(self._has_repair and self._board.chart and is_due)

    def steps(self) -> Steps:
        board, repair = self._board, None
        while chart := board.chart:
            walks = (yield from self._walk(chart)) if self._ants_can_walk else None
            if self._repair_can_run:
                from cp.search.arc_repair import ArcRepair

                repair = repair or ArcRepair(board, chart, self._seed)
                repair.step(walks)
                if self._colony and self._shares:
                    self._colony.adopt(repair.order)
            yield

    def _walk(self, chart: Chart) -> Generator[None, None, Footsteps]:
        from aco.colony import Colony
        from carseq.jit.walking import footsteps

        board, turn, improved = self._board, Deadline(self._turn), False
        colony = self._colony = self._colony or Colony(board.instance, COLONY, self._seed, chart)
        if self._shares and board.cost < colony.best_cost:
            colony.adopt(board.order)
        while True:
            yield from colony.cycle()
            if colony.best_cost < board.cost:
                improved |= board.offer(colony.best_order, COLONY.name)
            if turn.expired:
                break
        self._turn *= TURN_FACTOR if improved else 1 / TURN_FACTOR
        self._turn = min(max(self._turn, SHORTEST_TURN), LONGEST_TURN)
        orders = colony.crew.orders[: 1 + WALKS_POOLED // board.instance.cars]
        return joined(*(footsteps(chart, chart.kind_of[order]) for order in orders))

"""Local search as a job of a longer run: it works from the board, and posts what it finds."""

import numpy as np

from aco.local.penalties import Penalties
from aco.local.search import LocalSearch, RuleSearch, local_search
from carseq.jit.random import random_state
from carseq.model import COLOUR, HIGH, LOW, MUST
from carseq.run.board import Board
from carseq.run.deadline import Deadline
from carseq.run.scheduler import Steps
from carseq.scoring import order_costs

SOURCE = "local search"
SLICE_SECONDS = 0.025
FIRST_MOVES = 20_000
UNLIMITED_SECONDS = 600  # what to plan for when there is no time limit
# The first and last temperature, in units of the objective at hand.
LEADING_HEAT = (0.11, 0.06)
HEAT = {COLOUR: (0.125, 0.06), HIGH: (0.6, 0.08), LOW: (0.8, 0.08)}
RULED_HEAT = {MUST: (0.2, 0.08), COLOUR: (0.15, 0.08)}
FIRST_PLAN_SHARE = 0.03  # under rules, a long annealing has no good plan to show until late
TIME_SHARES = (0.4, 0.82)  # of what is left, for the first and second of more objectives
PATIENCE = (0.12, 0.35)  # the share of it after which they give way when stuck
PATIENCE_WITH_PAINT, RETRY_SHARE = 0.2, 0.13
SHORT_LINE = 800  # cars; a longer line gains more by cooling slowly
SHORT_SHARE = 0.65  # for a short line's second objective
MELTING_HEAT, MELTING_SHARE = 0.6, 0.04  # at the start of another try
SPEED_UPS = (0.2, 2)  # how far one slice, which may have been disturbed, changes the next
MOVES_PER_SLICE = (500, 2_000_000)


class Improver:
    """Brings the objectives in one at a time, and moves on early from one that meets its bound."""

    def __init__(self, board: Board, seed: int, worker: int) -> None:
        self._board, self._random = board, random_state(seed, 3, worker)
        self._moves_per_slice = FIRST_MOVES
        self.moves = 0

    def steps(self) -> Steps:
        board, count = self._board, len(self._board.costs)
        while True:
            for depth in range(1, count + 1):
                if board.settled < depth:
                    yield from self._earlier(depth) if depth < count else self._last(depth)
            yield

    @property
    def _seconds_left(self) -> float:
        return min(self._board.deadline.remaining, UNLIMITED_SECONDS)

    def _earlier(self, depth: int) -> Steps:
        board, seconds, rank = self._board, self._seconds_left, self._rank(depth)
        is_short = rank > 0 and not board.is_ruled and board.instance.cars <= SHORT_LINE
        is_paint = board.instance.objectives[depth - 1] == COLOUR
        share = Deadline((SHORT_SHARE if is_short else TIME_SHARES[rank]) * seconds)
        if not (is_short and is_paint):
            yield from self._phase(depth, share.remaining, PATIENCE[rank] * seconds)
            return
        # Which batches a short line has is settled early, so another try beats a longer wait.
        yield from self._phase(depth, share.remaining, PATIENCE_WITH_PAINT * seconds)
        while share.remaining > RETRY_SHARE * seconds and board.settled < depth:
            yield from self._phase(depth, RETRY_SHARE * seconds, seconds, melts=True)

    def _last(self, depth: int) -> Steps:
        if self._board.is_ruled:
            yield from self._phase(depth, FIRST_PLAN_SHARE * self._seconds_left, UNLIMITED_SECONDS)
        yield from self._phase(depth, self._seconds_left, UNLIMITED_SECONDS)

    def _rank(self, depth: int) -> int:
        """Must rules, and the objective after them, both count as leading."""
        return max(0, depth - 1 - (MUST in self._board.instance.objectives))

    def _heat(self, depth: int) -> tuple[float, float]:
        objective = self._board.instance.objectives[depth - 1]
        if self._board.is_ruled and objective in RULED_HEAT:
            return RULED_HEAT[objective]
        return HEAT[objective] if self._rank(depth) else LEADING_HEAT

    def _phase(self, depth: int, seconds: float, patience: float, melts: bool = False) -> Steps:
        board, instance, penalties = self._board, self._board.instance, None
        search: LocalSearch
        if board.is_ruled:
            tether = board.binding_tether
            search = ruled = RuleSearch(instance, board.order, self._random, depth, tether)
            penalties = Penalties(ruled, board.costs[: depth - 1])
        else:
            search = local_search(instance, board.order, self._random, depth)
        hot, cold = self._heat(depth)
        phase, stuck = Deadline(seconds), Deadline(patience)
        posted, costs = search.best_cost, board.costs[:depth]
        while not (phase.expired or stuck.expired) and board.settled < depth:
            progress = min(1, phase.elapsed / seconds)
            is_lost = penalties and penalties.steer(progress)
            is_melting = melts and progress < MELTING_SHARE
            self._run_slice(search, MELTING_HEAT if is_melting else hot * (cold / hot) ** progress)
            if search.best_cost < posted:
                posted, stuck = search.best_cost, Deadline(patience)
                is_best = board.offer(order := search.best_order, SOURCE)
                costs = (board.costs if is_best else order_costs(instance, order))[:depth]
            yield
            # A line that may break rules is ahead of the best order, though it scores worse.
            is_ahead = penalties and penalties.is_soft
            if is_lost or (board.costs[:depth] < costs and not is_ahead):
                search.restart(board.order)
                posted, costs = search.best_cost, board.costs[:depth]

    def _run_slice(self, search: LocalSearch, temperature: float) -> None:
        stopwatch, before = Deadline(), search.moves
        search.run(self._moves_per_slice, temperature, self._board.bounds)
        self.moves += search.moves - before
        speed_up = np.clip(SLICE_SECONDS / max(stopwatch.elapsed, 1e-6), *SPEED_UPS)
        self._moves_per_slice = int(np.clip(self._moves_per_slice * speed_up, *MOVES_PER_SLICE))

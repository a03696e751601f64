"""Local search as a job of a longer run: it works from the incumbent, and posts what it finds."""

import numpy as np

from aco.local.mending.mender import Mender
from aco.local.penalties import Penalties, typical_costs
from aco.local.rivals import Rival, Standing
from aco.local.search import Annealing, LocalSearch, later_spans, local_search
from aco.local.tour import toured
from carseq.clocks.deadline import Deadline, Ration
from carseq.jit.random import random_state
from carseq.restrictions.holes import with_holes_filled
from carseq.restrictions.mending import Mending
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps
from carseq.scoring import batch_fault, sequence_costs
from carseq.starts.by_dates import has_dates
from carseq.starts.first_sequence import first_sequence
from carseq.terms.objectives import Objective

SOURCE = "local search"
SLICE_SECONDS = 0.025
POSTING_SHARE = 0.1  # of the time, at most, since each order that is posted is rescored
FIRST_MOVES = 20_000
UNLIMITED_SECONDS = 600  # what to plan for when there is no time limit
# The first and last temperature, in units of the dearest and the cheapest term at hand.
LEADING_HEAT = (0.11, 0.06)
COLOUR_HEAT, SPAN_HEAT, LATER_SPAN_HEAT = (0.125, 0.06), (0.45, 0.055), (0.8, 0.08)
MUST_HEAT, RULED_COLOUR_HEAT = (0.2, 0.08), (0.15, 0.08)
CHANGES_HEAT, SUM_HEAT = (0.15, 0.25), (1.0, 0.2)
DESCENT_SHARE, DESCENT_MOVES_PER_CAR = 0.2, 1000  # of the time, and in moves, at most
MENDING_SHARE, MENDING_ROUNDS = 0.15, 10  # of the time, and rounds, at most
FIRST_PLAN_SHARE = 0.03  # under rules, a long annealing has no good plan to show until late
TIME_SHARES = (0.4, 0.82)  # of what is left, for the first and second of more objectives
PATIENCE = (0.12, 0.35)  # the share of it after which they give way when stuck
STRICT_PART = 0.04  # of the colours' time, before the ranks are bent
BENT_PART = 0.75  # of the rest, which ends strict: a bent line may not lose its conflicts again
SHORT_LINE, SHORT_SHARE = 800, 0.65  # cars; such a line's second objective needs less
BENDING_STAGES, BENDING_HEAT = 12, 0.08
# The first and last penalty of a conflict, in colour changes; and the weight of one change.
QUICK_PENALTIES, SLOW_PENALTIES, CHANGE = (0.7, 1.6), (0.45, 3.5), 100
QUICK_PART, QUICK_SECONDS_PER_CAR = 0.45, 0.001  # of the bent time, at most; and for one round
SPEED_UPS = (0.2, 2)  # how far one slice, which may have been disturbed, changes the next
MOVES_PER_SLICE = (500, 2_000_000)


def breaks_musts(incumbent: Incumbent) -> bool:
    """Whether its best order breaks more of them than is known to be needed."""
    has_musts = next(iter(incumbent.instance.ranking.values())).is_must
    return has_musts and incumbent.costs[0] > incumbent.bounds[0]


def needs_mending(incumbent: Incumbent) -> bool:
    """The classic search has no need of it: it never makes a line worse on its way."""
    is_annealed = incumbent.is_ruled or incumbent.instance.rule == "renault"
    has_faults = incumbent.baseline.has_new_cars or breaks_musts(incumbent)
    return incumbent.has_start and is_annealed and has_faults


class Improver:
    """Brings the objectives in one at a time, and moves on early from one that meets its bound."""

    def __init__(
        self,
        incumbent: Incumbent,
        seed: int,
        worker: int,
        standings: dict[int, Standing] | None = None,
    ) -> None:
        self._incumbent, self._random = incumbent, random_state(seed, 3, worker)
        self._worker, self._moves_per_slice = worker, FIRST_MOVES
        self._standings, self.moves = {} if standings is None else standings, 0

    def steps(self) -> Steps:
        incumbent, count = self._incumbent, len(self._incumbent.costs)
        if incumbent.has_start:
            self._drop_a_poor_start()
        if needs_mending(incumbent):
            yield from self._mend()
        if incumbent.was_searched and not self._worker and not breaks_musts(incumbent):
            yield from self._descend()
        if has_dates(incumbent.instance) and count > 2 and self._objective(2).may_be_zero:
            # The first order keeps the due dates, and a search for the musts alone would lose them.
            yield from self._earlier(2)
        while True:
            for depth in range(1, count + 1):
                if incumbent.settled < depth:
                    yield from self._earlier(depth) if depth < count else self._last(depth)
            yield

    @property
    def _seconds_left(self) -> float:
        return min(self._incumbent.deadline.remaining, UNLIMITED_SECONDS)

    def _drop_a_poor_start(self) -> None:
        """One that is worse than our own first order, in its musts and in the objective behind
        them, has nothing that a mending could keep."""
        incumbent = self._incumbent
        if incumbent.baseline.binds or not incumbent.instance.has_rules:
            return
        own = first_sequence(incumbent.instance)
        pairs = zip(sequence_costs(incumbent.instance, own), incumbent.costs[:2], strict=False)
        if all(ours <= theirs for ours, theirs in pairs) and incumbent.offer(own, "first order"):
            incumbent.has_start = False

    def _mend(self) -> Steps:
        """Puts a start's new cars in their best places, and mends what musts a few moves can. It
        ends on time, even within a round, since the annealing mends many faults much faster."""
        incumbent, share = self._incumbent, Deadline(MENDING_SHARE * self._seconds_left)
        baseline, mending = incumbent.baseline, Mending(incumbent.instance, incumbent.baseline)
        mender, best = Mender(mending, self._random, self._worker), [baseline.own_plan]

        def offer(plan: np.ndarray) -> None:
            best[0] = min(plan, best[0], key=mending.measure)
            if not batch_fault(incumbent.instance, baseline.classes[plan]):
                incumbent.offer(baseline.classes[plan], SOURCE)

        filled = with_holes_filled(incumbent.instance, baseline)
        if filled is not None:
            offer(filled)
        for number in range(MENDING_ROUNDS):
            for _ in mender.round(best[0], offer, is_first=not number):
                if share.expired:
                    offer(mender.best_plan)
                    return
                yield
            if not breaks_musts(incumbent):
                return

    def _descend(self) -> Steps:
        """A good order may lack only a move or two, which an annealing would first undo."""
        incumbent, share = self._incumbent, Deadline(DESCENT_SHARE * self._seconds_left)
        if incumbent.baseline.binds:
            return
        search = local_search(incumbent.instance, incumbent.sequence, self._random)
        while search.moves < DESCENT_MOVES_PER_CAR * incumbent.instance.cars and not share.expired:
            self._run_slice(search, 0, incumbent.bounds)
            incumbent.offer(search.best_sequence, SOURCE)
            yield

    def _earlier(self, depth: int) -> Steps:
        incumbent, seconds, rank = self._incumbent, self._seconds_left, min(1, self._rank(depth))
        is_short = rank > 0 and not incumbent.is_ruled and incumbent.instance.cars <= SHORT_LINE
        is_crowded = rank > 0 and depth + 1 < len(incumbent.costs)
        part = TIME_SHARES[0] if is_crowded else SHORT_SHARE if is_short else TIME_SHARES[rank]
        share = Deadline(part * seconds)
        if depth != 2 or incumbent.is_ruled or not self._objective(depth).colour_weight:
            yield from self._phase(depth, share.remaining, PATIENCE[rank] * seconds)
            return
        yield from self._phase(depth, STRICT_PART * share.remaining, seconds)
        yield from self._oscillate(BENT_PART * share.remaining)
        yield from self._phase(depth, share.remaining, seconds)

    def _oscillate(self, seconds: float) -> Steps:
        """Strategic oscillation merges batches which no move within the ranks can.

        On some days a round succeeds by luck, however long it takes. On others the slower round
        wins. So several quick rounds come before a slow one.
        """
        incumbent, whole = self._incumbent, Deadline(seconds)
        quick = QUICK_SECONDS_PER_CAR * incumbent.instance.cars
        while whole.elapsed + quick < QUICK_PART * seconds and incumbent.settled < 2:
            yield from self._bend(quick, *QUICK_PENALTIES)
        yield from self._bend(whole.remaining, *SLOW_PENALTIES)

    def _bend(self, seconds: float, cheap: float, dear: float) -> Steps:
        """For a while, fewer colour changes may cost conflicts, at a rising penalty."""
        incumbent = self._incumbent
        search = local_search(incumbent.instance, incumbent.sequence, self._random, 2)
        leading, paint = (typical_costs(self._objective(depth))[0] for depth in (1, 2))
        for penalty in np.geomspace(cheap, dear, BENDING_STAGES) * paint / leading:
            weights = dict(
                zip(
                    incumbent.instance.objectives,
                    (max(1, round(penalty * CHANGE)), CHANGE),
                    strict=False,
                )
            )
            search.reweigh(weights, search.sequence)
            stage, posted = Deadline(seconds / BENDING_STAGES), search.best_cost
            while not stage.expired:
                if incumbent.settled >= 2:
                    return
                self._run_slice(
                    search, BENDING_HEAT * paint * CHANGE / min(weights.values()), (0, 0)
                )
                if search.best_cost < posted:
                    posted = search.best_cost
                    incumbent.offer(search.best_sequence, SOURCE)
                yield

    def _last(self, depth: int) -> Steps:
        if self._incumbent.is_ruled:
            yield from self._phase(depth, FIRST_PLAN_SHARE * self._seconds_left, UNLIMITED_SECONDS)
        yield from self._phase(depth, self._seconds_left, UNLIMITED_SECONDS)

    def _objective(self, depth: int) -> Objective:
        return list(self._incumbent.instance.ranking.values())[depth - 1]

    def _rank(self, depth: int) -> int:
        """Must rules, and the objective after them, both count as leading."""
        return max(0, depth - 1 - self._objective(1).is_must)

    def _heat(self, depth: int) -> tuple[float, float]:
        objective, incumbent = self._objective(depth), self._incumbent
        if objective.is_must:
            return MUST_HEAT
        if objective.colour_weight and incumbent.is_ruled:
            return RULED_COLOUR_HEAT
        if not objective.may_be_zero and not objective.colour_weight:
            return CHANGES_HEAT
        if any(term.largest_step > 1 for term in objective.terms):
            return SUM_HEAT
        if not self._rank(depth):
            return LEADING_HEAT
        if objective.colour_weight:
            return COLOUR_HEAT
        return LATER_SPAN_HEAT if objective.name in later_spans(incumbent.instance) else SPAN_HEAT

    def _phase(self, depth: int, seconds: float, patience: float) -> Steps:
        incumbent, instance, penalties = self._incumbent, self._incumbent.instance, None
        search: LocalSearch
        if incumbent.is_ruled:
            baseline = incumbent.baseline
            search = ruled = Annealing(instance, incumbent.sequence, self._random, depth, baseline)
            penalties = Penalties(ruled, incumbent.costs[: depth - 1])
            may_leave = penalties.is_soft and not baseline.binds
            if may_leave and (tour := toured(instance, ruled.weights)) is not None:
                ruled.restart(tour)
        else:
            search = local_search(instance, incumbent.sequence, self._random, depth)
        hot, cold = np.multiply(self._heat(depth), typical_costs(self._objective(depth))[::-1])
        phase, stuck, posting = Deadline(seconds), Deadline(patience), Ration(POSTING_SHARE)
        posted, costs = search.best_cost, incumbent.costs[:depth]
        rival = Rival(self._standings, self._worker, depth)
        while not (phase.expired or stuck.expired) and incumbent.settled < depth:
            progress = min(1, phase.elapsed / seconds)
            is_lost = penalties and penalties.steer(progress)
            self._run_slice(search, hot * (cold / hot) ** progress, incumbent.bounds)
            if penalties and penalties.is_soft and depth > 1:
                sequence = rival.better_line(progress, penalties.cost, lambda: search.sequence)
                if sequence is not None:
                    search.restart(sequence)
                    posted = search.best_cost + 1
            is_ending = (
                phase.remaining < 2 * SLICE_SECONDS
                or is_lost
                or stuck.expired
                or search.is_at(incumbent.bounds)
            )
            if search.best_cost < posted and (posting.is_due or is_ending):
                posted, stuck = search.best_cost, Deadline(patience)
                with posting:
                    sequence = search.best_sequence
                    is_best = incumbent.offer(sequence, SOURCE)
                costs = (incumbent.costs if is_best else sequence_costs(instance, sequence))[:depth]
            yield
            # A line that may break rules is ahead of the best order, though it scores worse.
            is_ahead = penalties and penalties.is_soft
            is_ahead = is_ahead or search.best_cost < posted  # It has yet to post its best.
            if is_lost or (incumbent.costs[:depth] < costs and not is_ahead):
                search.restart(incumbent.sequence)
                posted, costs = search.best_cost, incumbent.costs[:depth]

    def _run_slice(self, search: LocalSearch, temperature: float, bounds: tuple[int, ...]) -> None:
        stopwatch, before = Deadline(), search.moves
        search.run(self._moves_per_slice, temperature, bounds)
        self.moves += search.moves - before
        speed_up = np.clip(SLICE_SECONDS / max(stopwatch.elapsed, 1e-6), *SPEED_UPS)
        self._moves_per_slice = int(np.clip(self._moves_per_slice * speed_up, *MOVES_PER_SLICE))

"""A mending in rounds. Each starts from the best plan with weights of its own, and ends cold."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from math import prod

import numpy as np

from aco.local import annealing
from aco.local.line import CURRENT, SAVED, slots_of
from aco.local.mending import counting, greedy
from aco.local.mending.annealing import mend
from aco.local.search import Annealing
from carseq.automata.tables import StateTable
from carseq.clocks.counting import count_work
from carseq.clocks.deadline import Ration
from carseq.day import day_terms
from carseq.restrictions.baseline import NEW
from carseq.restrictions.mending import Mending
from carseq.restrictions.moves import DEFAULT_WORTH
from carseq.run.scheduler import Steps
from carseq.terms.objectives import Objective

LIMITS, MOVES = "limits", "moves"  # Beside the objectives: the pins and batch limit, and the moves.
TIE_BREAKERS = 2  # Any further objectives are left to the rescoring.
RANK_STEP, LARGEST_WEIGHT = 1000, 10**14
MOVE = 10**6  # the penalty of one, of which the others are multiples
LARGEST_PENALTY = 2**52  # of one car in one place, so that a move's sum fits a machine integer
UNITS_SAVED = 4  # that one move may well save in any account
SLICES, COLD_SLICES = 12, 2  # of an annealing, and at the end of any round
BATCHES_PER_CAR, LEAST_BATCHES, MOST_BATCHES = 0.6, 50, 4000  # of moves, in a slice
GREEDY_SHARE, UNDONE_SHARES, NEIGHBOURHOOD = 0.8, (0, 0.2, 0.5, 1), 30
# Each round draws from these: its first temperature and its penalties, in moves unless it says
# otherwise.
HEATS, LAST_HEAT = (0.12, 0.18, 0.25, 0.33), 0.1
FIRST_LEADING, GREEDY_LEADING = (0.4, 1.0, 1.0), (0.2, 0.12, 0.15, 0.4)  # shares of its worth
FIRST_MUSTS, LAST_MUST = (0.5, 1.0, 1.6, 6.0), 12.0  # in units of the leading objective
TIE_PENALTIES, GREEDY_TIES, LATER_SHARE = (0.02, 0.1, 0.3), (0.4, 0.25, 0.1), 0.2
GREEDY_MUSTS, STRICT_MUST = (0.25, 0.1, 0.5, 1.0), 200.0
LOOSE_HEAT, LOOSE_LEADING = 0.5, 0.3
LEADING_WITHOUT_WORTH, TIE_WITHOUT_WORTH = 8.0, 2.0
MENDING_NANOSECONDS = (250, 1.5, 20)  # for each of a line's tallies
OFFERING_SHARE = 0.05  # of the time, at most, since each plan that is offered is rescored
PLAN_NANOSECONDS = 1000  # for each car: to count a plan's moves, and go to it


class Mender(Annealing):
    _nanoseconds, _takes_any_term = MENDING_NANOSECONDS, True

    def __init__(self, mending: Mending, random: np.ndarray, seed: int) -> None:
        self._mending, self._draw = mending, np.random.default_rng(seed)
        instance, baseline = mending.instance, mending.baseline
        super().__init__(instance, baseline.classes[baseline.own_plan], random, mending.leading + 1)
        line, self._slots = self._line, slots_of(self._line)
        self._annealer.accounts[:, annealing.SAVING] = UNITS_SAVED
        self._annealer.proposer.look[:] = np.arange(len(line.car))
        rank, reach = (
            np.full(len(line.car), counting.NO_RANK),
            np.zeros((2, len(line.car)), np.int32),
        )
        rank[self._slots], reach[:, self._slots] = baseline.rank, line.first + baseline.reach.T
        line.may_wait[self._slots] &= baseline.may_leave
        pins = [
            [self._slots[car], line.first + own.start, line.first + own.stop]
            for car, own in baseline.pins
        ]
        self._old = counting.OldOrder(
            rank=rank,
            is_kept=np.zeros(len(line.car), np.uint8),
            reach=reach if baseline.limits_shifts else reach[:, :0].copy(),
            pins=np.array(pins, np.int64).reshape(-1, 3),
            figures=np.zeros(len(counting.FIGURES), np.int64),
            change=np.zeros((2 * counting.LONGEST_BLOCK, 2), np.int64),
        )

    def _toured_automata(self) -> list[StateTable]:
        """Another Euler tour would move many cars."""
        return []

    @cached_property
    def ranking(self) -> Mapping[str, Objective]:
        """The old plan may pass the batch limit, so here that is a cost, and the highest."""
        limit = day_terms.batch_limit(self.instance)
        terms = (replace(limit, objective=LIMITS),) if limit else ()
        return {LIMITS: Objective(LIMITS, terms), **self.instance.ranking}

    @cached_property
    def _worths(self) -> dict[str, int]:
        """Weights that keep the order of the measure, as far as machine integers allow."""
        mending, names = (
            self._mending,
            self.instance.objectives[: self._mending.leading + 1 + TIE_BREAKERS],
        )
        leading = names[mending.leading :][:1] * (mending.worth is not None)
        ranks = [
            LIMITS,
            *(MOVES if name in leading else name for name in names),
            *[MOVES] * (not leading),
        ]
        steps = {name: RANK_STEP * self.ranking[name].largest_step for name in names} | {
            MOVES: RANK_STEP
        }
        steps[MOVES] = max(
            [RANK_STEP, *(steps[name] * (mending.search_worth or 1) for name in leading)]
        )
        shrink = max(1, prod(steps[name] for name in ranks[1:]) / LARGEST_WEIGHT) ** (
            1 / len(ranks[1:])
        )
        worths = {
            name: prod(max(2, int(steps[later] / shrink)) for later in ranks[k + 1 :])
            for k, name in enumerate(ranks)
        }
        return worths | dict.fromkeys(leading, worths[MOVES] * (mending.search_worth or 0))

    def _first_weights(self, depth: int | None) -> dict[str, int]:
        return {name: worth for name, worth in self._worths.items() if name != MOVES and worth}

    def go_to(self, plan: np.ndarray) -> None:
        baseline, line, old = self._mending.baseline, self._line, self._old
        plan, kept = baseline.with_fewest_moves(plan)
        line.car[self._slots] = self._slots[baseline.with_backlog(plan)]
        line.colour[self._slots], line.best[:] = line.colour_of[line.car[self._slots]], line.car
        line.costs[[CURRENT, SAVED]] = 0  # Only differences count.
        self._recount()
        old.is_kept[:], old.is_kept[self._slots[kept]] = 0, 1
        most = len(baseline.old_cars) if baseline.max_moves is None else baseline.max_moves
        old.figures[[counting.MARKS, counting.MOST_MARKS]] = (
            len(baseline.old_cars) - len(kept),
            most,
        )
        old.figures[[counting.MOVE_WORTH, counting.PIN_WORTH]] = (
            self._worths[MOVES],
            self._worths[LIMITS],
        )

    @property
    def best_plan(self) -> np.ndarray:
        line = self._line
        cars = line.car if line.costs[CURRENT] <= line.costs[SAVED] else line.best
        return np.searchsorted(self._slots, cars[line.first : line.last])

    def round(
        self, plan: np.ndarray, offer: Callable[[np.ndarray], object], is_first: bool = False
    ) -> Steps:
        """It either anneals, or takes some moves back and then makes the best one again and
        again."""
        count_work(PLAN_NANOSECONDS * self.instance.cars)
        is_greedy = is_first or self._draw.random() < GREEDY_SHARE
        self.go_to(self._partly_undone(plan) if is_greedy else plan)
        if is_greedy:
            steps = self._greedy(is_first)
        else:
            drawn = map(self._draw.choice, (HEATS, FIRST_LEADING, FIRST_MUSTS, TIE_PENALTIES))
            steps = self._annealed(*drawn)
        offered, offering = 0, Ration(OFFERING_SHARE)
        for _ in steps:  # On a long line, the run may end before the round does.
            if self.best_cost < offered and offering.is_due:
                offered = self.best_cost
                with offering:
                    count_work(PLAN_NANOSECONDS * self.instance.cars)
                    offer(self.best_plan)
            yield
        if self.best_cost < offered:
            offer(self.best_plan)
        self._line.costs[SAVED] = self._line.costs[CURRENT] + 1
        self._set_penalties(1, STRICT_MUST, TIE_PENALTIES[0])
        for _ in range(COLD_SLICES):
            self._mend(0.0, False)
            yield
        offer(self.best_plan)

    def _mend(self, temperature: float, is_loose: bool) -> None:
        batches = min(max(LEAST_BATCHES, int(BATCHES_PER_CAR * self.instance.cars)), MOST_BATCHES)
        with self._tallied("mending", batches):
            mend(self._annealer, self._line, self._old, batches, temperature, is_loose)

    def _annealed(
        self, heat: float, leading: float, must: float, tie: float, is_loose: bool = False
    ) -> Steps:
        """The penalties of broken musts start low, so that the search can pass through them."""
        for progress in np.linspace(0, 1, SLICES):
            self._set_penalties(
                leading ** (1 - progress), must * (LAST_MUST / must) ** progress**2, tie
            )
            self._mend(MOVE * heat * (LAST_HEAT / heat) ** progress, is_loose)
            yield

    def _greedy(self, is_first: bool) -> Steps:
        """At first only the clearest gains pay for a move, and a must weighs little: cars that are
        out of place upset the same counts, and cannot mend them one by one."""
        leading, must, tie = map(self._draw.choice, (GREEDY_LEADING, GREEDY_MUSTS, GREEDY_TIES))
        if is_first:
            leading, must, tie = GREEDY_LEADING[0], GREEDY_MUSTS[0], GREEDY_TIES[0]
        self._set_penalties(leading, must, tie)
        yield from greedy.descend(self._annealer, self._line, self._old, self._tallied)
        if any(
            units
            for units, name in zip(self.account_units, self.account_objectives, strict=True)
            if name in self._musts
        ):
            # Before any further car moves, those that move for nothing seek their places together.
            figures, most = self._old.figures, self._old.figures[counting.MOST_MARKS]
            figures[counting.MOST_MARKS] = min(most, figures[counting.MARKS])
            yield from self._annealed(LOOSE_HEAT, LOOSE_LEADING, FIRST_MUSTS[0], tie, True)
            figures[counting.MOST_MARKS] = most
        self._set_penalties(1, FIRST_MUSTS[-1], tie)
        yield from greedy.descend(self._annealer, self._line, self._old, self._tallied)

    @property
    def _musts(self) -> tuple[str, ...]:
        return self.instance.objectives[: self._mending.leading]

    def _partly_undone(self, plan: np.ndarray) -> np.ndarray:
        """Some moved cars go back behind the kept one that they followed: a random share of them,
        or those that now stand, or once stood, near one of them."""
        baseline, draw = self._mending.baseline, self._draw
        plan, kept = baseline.with_fewest_moves(plan)
        ranks, is_kept = baseline.rank[plan], np.isin(plan, kept)
        moved = np.flatnonzero((ranks != NEW) & ~is_kept)
        if baseline.limits_shifts or not len(moved):
            return plan
        homes = np.append(-1, np.flatnonzero(is_kept))[
            np.searchsorted(ranks[is_kept], ranks[moved])
        ]
        ends = np.column_stack([moved, homes])
        is_near = (np.abs(ends[:, :, None] - draw.choice(ends)) <= NEIGHBOURHOOD).any(axis=(1, 2))
        goes_back = is_near | (draw.random(len(moved)) < draw.choice(UNDONE_SHARES))
        places = np.arange(len(plan), dtype=float)
        places[moved[goes_back]] = homes[goes_back] + 0.5
        return plan[np.lexsort((ranks, places))]

    def _set_penalties(self, leading_share: float, must: float, tie: float) -> None:
        mending, names = self._mending, self.instance.objectives
        worth = LEADING_WITHOUT_WORTH if mending.search_worth is None else mending.search_worth
        tie = TIE_WITHOUT_WORTH if mending.worth is None else tie
        later = {name: tie * LATER_SHARE**k for k, name in enumerate(names[mending.leading + 1 :])}
        penalties = dict.fromkeys(names[: mending.leading + 1], leading_share * worth) | later
        penalties |= dict.fromkeys(
            names[: mending.leading], leading_share * max(worth, DEFAULT_WORTH) * must
        )
        penalties[LIMITS] = 2 * leading_share * max(worth, DEFAULT_WORTH) * must
        weights = [
            MOVE * penalties.get(account.objective, 0) * account.weight
            for account in self._accounts
        ]
        steps = (max((t.largest_step for t in a.terms), default=1) for a in self._accounts)
        largest = max(weight * step for weight, step in zip(weights, steps, strict=True))
        shrink = max(1, largest / LARGEST_PENALTY)
        self._annealer.accounts[:, annealing.PENALTY] = np.divide(weights, shrink)
        self._old.figures[[counting.MOVE_PENALTY, counting.PIN_PENALTY]] = (
            MOVE,
            MOVE * penalties[LIMITS],
        )

"""Local search as a job of a longer run: it works from the incumbent, and posts what it finds.

The job takes the objectives by rank. A *phase* is one annealing, from hot to cold, of the first so
many objectives; that number is its *depth*. A phase runs in *slices*: calls of the kernel that are
short enough to let the scheduler set the job aside between them.

The *leading* objectives are the musts and the first objective behind them.
"""

from typing import NamedTuple

import numpy as np

from aco.local.mending.mender import Mender
from aco.local.penalties import Penalties, typical_costs
from aco.local.rivals import Rival, Standing
from aco.local.search import Annealing, LocalSearch, later_spans, local_search
from aco.local.tour import greedy_tour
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


class Ramp(NamedTuple):
    """The first and last value of something that changes by a steady factor."""

    first: float
    last: float


SOURCE = "local search"
UNLIMITED_SECONDS = 600  # what to plan for when there is no time limit

# A slice aims to take this long. If it is raised, the job is slower to notice a deadline or a
# better sequence, and spends less of its time in Python.
SLICE_SECONDS = 0.025
# The moves of a slice start at the first number, and are then fitted to its time within the others.
FIRST_MOVES_PER_SLICE = 20_000
LEAST_MOVES_PER_SLICE = 500
MOST_MOVES_PER_SLICE = 2_000_000
# A slice's time may be disturbed, so the next one's moves change at most by these factors.
LEAST_SPEED_UP = 0.2
MOST_SPEED_UP = 2
# The most of the time that goes into posting sequences, each of which is rescored. If it is raised,
# the other jobs hear of gains sooner, and fewer moves are tried.
POSTING_SHARE = 0.1

# A phase's temperatures, by what its last objective is made of. The first is in units of that
# objective's dearest term, and the last in units of its cheapest. If they are raised, more moves
# for the worse are accepted, so the search roams further and settles later.
MUST_TEMPERATURES = Ramp(0.2, 0.08)
LEADING_TEMPERATURES = Ramp(0.11, 0.06)
COLOUR_TEMPERATURES = Ramp(0.125, 0.06)
RULED_COLOUR_TEMPERATURES = Ramp(0.15, 0.08)  # for colours under a plant's rules
CHANGES_TEMPERATURES = Ramp(0.15, 0.25)  # for the changes in another column
SUM_TEMPERATURES = Ramp(1.0, 0.2)  # for terms in which one car may cost several units
SPAN_TEMPERATURES = Ramp(0.45, 0.055)
LATER_SPAN_TEMPERATURES = Ramp(0.8, 0.08)

# Each share below is of the time that is left when its step begins. If one is raised, the steps
# behind it get less.
MENDING_SHARE = 0.15  # at most, for mending a start
DESCENT_SHARE = 0.2  # at most, for the descent from a sequence that another search has found
FIRST_PLAN_SHARE = 0.03  # Under rules, a quick phase gives a plan to show while the long one runs.
LEADING_SHARE = 0.4  # for a leading objective, or for one that two or more others follow
NEXT_TO_LAST_SHARE = 0.82  # for any other objective but the last
SHORT_LINE_SHARE = 0.65  # in place of that on a short line, which needs less
SHORT_LINE = 800  # in cars; if it is raised, longer lines leave more time to their last objective

# These end the mending and the descent before their time is up. If raised, those go on for longer.
MENDING_ROUNDS = 10
DESCENT_MOVES_PER_CAR = 1000

# A phase gives way after this share of the time without a gain. If raised, it waits longer.
LEADING_PATIENCE = 0.12
LATER_PATIENCE = 0.35

# Where the colours rank second, their time has three parts: a strict phase, strategic oscillation,
# and a strict phase again, since an oscillation may end with conflicts that it cannot lose.
STRICT_PART = 0.04  # the first part's share of the whole
OSCILLATING_PART = 0.75  # the second part's share of the rest
QUICK_PART = 0.45  # at most, the quick rounds' share of the second part; the slow one has the rest
QUICK_SECONDS_PER_CAR = 0.001  # for one quick round; if it is raised, there are fewer of them
# The penalty of a conflict during a round, in colour changes. If these are raised, fewer batches
# merge, and the conflicts are more surely lost again.
QUICK_PENALTIES = Ramp(0.7, 1.6)
SLOW_PENALTIES = Ramp(0.45, 3.5)
# The steps in which that penalty rises. With more, it rises more smoothly, but each step makes the
# search's tables anew.
PENALTY_STEPS = 12
# In colour changes. If it is raised, a round strays further from its start.
OSCILLATING_TEMPERATURE = 0.08
# A colour change's weight in a round, so that a conflict's weight can be a fraction of it.
CHANGE_WEIGHT = 100


def breaks_musts(incumbent: Incumbent) -> bool:
    """Whether the best sequence breaks more musts than is known to be needed."""
    first_objective = next(iter(incumbent.instance.ranking.values()))
    return first_objective.is_must and incumbent.costs[0] > incumbent.bounds[0]


def needs_mending(incumbent: Incumbent) -> bool:
    """Whether the run has a start with new cars or broken musts, which an annealing would ruin.

    The classic search needs no mending first, since it never makes a line worse on its way.
    """
    is_annealed = incumbent.is_ruled or incumbent.instance.rule == "renault"
    has_faults = incumbent.baseline.has_new_cars or breaks_musts(incumbent)
    return incumbent.has_start and is_annealed and has_faults


class Improver:
    """Brings the objectives in one at a time, and moves on early from one that meets its bound.

    Args:
        incumbent: Where it takes its sequences from, and posts better ones.
        seed: The run's seed.
        worker: Its number among the run's local searches.
        standings: A table that those searches share, to take over one another's lines.

    Attributes:
        moves: How many moves it has tried.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        seed: int,
        worker: int,
        standings: dict[int, Standing] | None = None,
    ) -> None:
        self._incumbent = incumbent
        self._random = random_state(seed, 3, worker)
        self._worker = worker
        self._standings = {} if standings is None else standings
        self._moves_per_slice = FIRST_MOVES_PER_SLICE
        self.moves = 0

    def steps(self) -> Steps:
        """The job. It never ends by itself, but begins again with the objectives that are open."""
        incumbent = self._incumbent
        objectives = len(incumbent.costs)
        if incumbent.has_start:
            self._drop_a_poor_start()
        if needs_mending(incumbent):
            yield from self._mend()
        if incumbent.was_searched and self._worker == 0 and not breaks_musts(incumbent):
            yield from self._descend()
        if has_dates(incumbent.instance) and objectives > 2 and self._objective(2).may_be_zero:
            # The first sequence keeps the due dates, which a search for the musts alone would lose.
            yield from self._improve_earlier_objective(2)
        while True:
            for depth in range(1, objectives + 1):
                if incumbent.settled >= depth:
                    continue
                if depth < objectives:
                    yield from self._improve_earlier_objective(depth)
                else:
                    yield from self._improve_last_objective(depth)
            yield

    @property
    def _seconds_left(self) -> float:
        return min(self._incumbent.deadline.remaining, UNLIMITED_SECONDS)

    def _objective(self, depth: int) -> Objective:
        """The last objective that counts at this depth."""
        return list(self._incumbent.instance.ranking.values())[depth - 1]

    def _is_leading(self, depth: int) -> bool:
        return depth == 1 or (depth == 2 and self._objective(1).is_must)

    def _drop_a_poor_start(self) -> None:
        """Replaces the start with our own first sequence, if it has nothing that is worth mending.

        That is so if it is no better than ours in either of the first two objectives.
        """
        incumbent = self._incumbent
        if incumbent.baseline.binds or not incumbent.instance.has_rules:
            return
        own = first_sequence(incumbent.instance)
        pairs = zip(sequence_costs(incumbent.instance, own), incumbent.costs[:2], strict=False)
        is_no_worse = all(ours <= theirs for ours, theirs in pairs)
        if is_no_worse and incumbent.offer(own, "first sequence"):
            incumbent.has_start = False

    def _mend(self) -> Steps:
        """Puts a start's new cars in their best places, and mends what musts a few moves can.

        It ends on time, even within a round, since the annealing mends many faults much faster.
        """
        incumbent = self._incumbent
        share = Deadline(MENDING_SHARE * self._seconds_left)
        baseline = incumbent.baseline
        mending = Mending(incumbent.instance, baseline)
        mender = Mender(mending, self._random, self._worker)
        best_plan = baseline.own_plan

        def offer(plan: np.ndarray) -> None:
            nonlocal best_plan
            best_plan = min(plan, best_plan, key=mending.measure)
            sequence = baseline.classes[plan]
            if not batch_fault(incumbent.instance, sequence):
                incumbent.offer(sequence, SOURCE)

        filled = with_holes_filled(incumbent.instance, baseline)
        if filled is not None:
            offer(filled)
        for number in range(MENDING_ROUNDS):
            for _ in mender.round(best_plan, offer, is_first=number == 0):
                if share.expired:
                    offer(mender.best_plan)
                    return
                yield
            if not breaks_musts(incumbent):
                return

    def _descend(self) -> Steps:
        """Searches for a while with no move for the worse.

        A good sequence may lack only a move or two, and an annealing would first undo it.
        """
        incumbent = self._incumbent
        share = Deadline(DESCENT_SHARE * self._seconds_left)
        if incumbent.baseline.binds:
            return
        search = local_search(incumbent.instance, incumbent.sequence, self._random)
        while search.moves < DESCENT_MOVES_PER_CAR * incumbent.instance.cars and not share.expired:
            self._run_slice(search, temperature=0, bounds=incumbent.bounds)
            incumbent.offer(search.best_sequence, SOURCE)
            yield

    def _improve_earlier_objective(self, depth: int) -> Steps:
        """Gives an objective that is not the last its share of the time."""
        seconds_left = self._seconds_left
        share = Deadline(self._time_share(depth) * seconds_left)
        if depth == 2 and not self._incumbent.is_ruled and self._objective(depth).colour_weight:
            yield from self._phase(depth, STRICT_PART * share.remaining, patience=seconds_left)
            yield from self._oscillate(OSCILLATING_PART * share.remaining)
            yield from self._phase(depth, share.remaining, patience=seconds_left)
        else:
            patience = LEADING_PATIENCE if self._is_leading(depth) else LATER_PATIENCE
            yield from self._phase(depth, share.remaining, patience * seconds_left)

    def _time_share(self, depth: int) -> float:
        """The share of the time left that goes to an objective which is not the last."""
        incumbent = self._incumbent
        later_objectives = len(incumbent.costs) - depth
        if self._is_leading(depth) or later_objectives > 1:
            return LEADING_SHARE
        if not incumbent.is_ruled and incumbent.instance.cars <= SHORT_LINE:
            return SHORT_LINE_SHARE
        return NEXT_TO_LAST_SHARE

    def _improve_last_objective(self, depth: int) -> Steps:
        """Gives the last objective all the time that is left."""
        if self._incumbent.is_ruled:
            quick = FIRST_PLAN_SHARE * self._seconds_left
            yield from self._phase(depth, quick, patience=UNLIMITED_SECONDS)
        yield from self._phase(depth, self._seconds_left, patience=UNLIMITED_SECONDS)

    def _oscillate(self, seconds: float) -> Steps:
        """Strategic oscillation, which merges batches that no move within the ranks can merge.

        On some days a round succeeds by luck, however long it takes. On others the slower round
        wins. So several quick rounds come before a slow one.
        """
        incumbent = self._incumbent
        whole = Deadline(seconds)
        quick = QUICK_SECONDS_PER_CAR * incumbent.instance.cars
        while whole.elapsed + quick < QUICK_PART * seconds and incumbent.settled < 2:
            yield from self._oscillate_once(quick, QUICK_PENALTIES)
        yield from self._oscillate_once(whole.remaining, SLOW_PENALTIES)

    def _oscillate_once(self, seconds: float, penalties: Ramp) -> Steps:
        """One round, in which colour changes may be traded for conflicts, at a rising penalty."""
        incumbent = self._incumbent
        search = local_search(incumbent.instance, incumbent.sequence, self._random, depth=2)
        conflicts, colours = incumbent.instance.objectives[:2]
        conflict_cost, _ = typical_costs(self._objective(1))
        change_cost, _ = typical_costs(self._objective(2))
        rising = np.geomspace(penalties.first, penalties.last, PENALTY_STEPS)
        for penalty in rising * change_cost / conflict_cost:
            weights = {conflicts: max(1, round(penalty * CHANGE_WEIGHT)), colours: CHANGE_WEIGHT}
            least_weight = min(weights.values())  # the unit of a search's temperature
            temperature = OSCILLATING_TEMPERATURE * change_cost * CHANGE_WEIGHT / least_weight
            search.reweigh(weights, search.sequence)
            step = Deadline(seconds / PENALTY_STEPS)
            posted = search.best_cost
            while not step.expired:
                if incumbent.settled >= 2:
                    return
                self._run_slice(search, temperature, bounds=(0, 0))
                if search.best_cost < posted:
                    posted = search.best_cost
                    incumbent.offer(search.best_sequence, SOURCE)
                yield

    def _phase(self, depth: int, seconds: float, patience: float) -> Steps:
        """Anneals the first `depth` objectives for so many seconds.

        It ends early if they meet their bounds, or after `patience` seconds without a gain.
        """
        incumbent = self._incumbent
        search, penalties = self._start_search(depth)
        cheapest, dearest = typical_costs(self._objective(depth))
        hot, cold = np.multiply(self._temperatures(depth), (dearest, cheapest))
        phase = Deadline(seconds)
        stuck = Deadline(patience)
        posting = Ration(POSTING_SHARE)
        # The search's last posted sequence is known by its weighted cost, and by its costs by rank.
        posted = search.best_cost
        posted_costs = incumbent.costs[:depth]
        rival = Rival(self._standings, self._worker, depth)
        while not (phase.expired or stuck.expired) and incumbent.settled < depth:
            progress = min(1, phase.elapsed / seconds)
            must_go_back = penalties is not None and penalties.steer(progress)
            self._run_slice(search, hot * (cold / hot) ** progress, incumbent.bounds)

            if penalties is not None and penalties.is_soft and depth > 1:
                better = rival.better_line(progress, penalties.cost, lambda: search.sequence)
                if better is not None:
                    search.restart(better)
                    posted = search.best_cost + 1  # so that this line is posted in its turn

            is_last_chance = (
                phase.remaining < 2 * SLICE_SECONDS
                or must_go_back
                or stuck.expired
                or search.is_at(incumbent.bounds)
            )
            if search.best_cost < posted and (posting.is_due or is_last_chance):
                posted = search.best_cost
                stuck = Deadline(patience)
                posted_costs = self._post(search, posting)[:depth]
            yield

            # Go on from the incumbent if another job has done better, unless this line may be
            # ahead all the same: it breaks rules on purpose, or it has a gain still to post.
            breaks_rules = penalties is not None and penalties.is_soft
            may_be_ahead = breaks_rules or search.best_cost < posted
            if must_go_back or (incumbent.costs[:depth] < posted_costs and not may_be_ahead):
                search.restart(incumbent.sequence)
                posted = search.best_cost
                posted_costs = incumbent.costs[:depth]

    def _start_search(self, depth: int) -> tuple[LocalSearch, Penalties | None]:
        """A phase's search. Under a plant's rules or a baseline, it has adaptive penalties."""
        incumbent = self._incumbent
        instance = incumbent.instance
        if not incumbent.is_ruled:
            return local_search(instance, incumbent.sequence, self._random, depth), None
        baseline = incumbent.baseline
        search = Annealing(instance, incumbent.sequence, self._random, depth, baseline)
        penalties = Penalties(search, incumbent.costs[: depth - 1])
        if penalties.is_soft and not baseline.binds:  # Then it may start from any sequence.
            tour = greedy_tour(instance, search.weights)
            if tour is not None:
                search.restart(tour)
        return search, penalties

    def _temperatures(self, depth: int) -> Ramp:
        incumbent = self._incumbent
        objective = self._objective(depth)
        if objective.is_must:
            return MUST_TEMPERATURES
        if objective.colour_weight and incumbent.is_ruled:
            return RULED_COLOUR_TEMPERATURES
        if not objective.may_be_zero and not objective.colour_weight:
            return CHANGES_TEMPERATURES
        if any(term.largest_step > 1 for term in objective.terms):
            return SUM_TEMPERATURES
        if self._is_leading(depth):
            return LEADING_TEMPERATURES
        if objective.colour_weight:
            return COLOUR_TEMPERATURES
        if objective.name in later_spans(incumbent.instance):
            return LATER_SPAN_TEMPERATURES
        return SPAN_TEMPERATURES

    def _post(self, search: LocalSearch, posting: Ration) -> tuple[int, ...]:
        """Offers the search's best sequence to the incumbent, and returns that sequence's costs."""
        incumbent = self._incumbent
        with posting:
            sequence = search.best_sequence
            is_best = incumbent.offer(sequence, SOURCE)
        return incumbent.costs if is_best else sequence_costs(incumbent.instance, sequence)

    def _run_slice(self, search: LocalSearch, temperature: float, bounds: tuple[int, ...]) -> None:
        """Runs one slice, and fits the next one's moves to the time that it took."""
        stopwatch = Deadline()
        moves_before = search.moves
        search.run(self._moves_per_slice, temperature, bounds)
        self.moves += search.moves - moves_before
        seconds = max(stopwatch.elapsed, 1e-6)
        speed_up = np.clip(SLICE_SECONDS / seconds, LEAST_SPEED_UP, MOST_SPEED_UP)
        moves = self._moves_per_slice * speed_up
        self._moves_per_slice = int(np.clip(moves, LEAST_MOVES_PER_SLICE, MOST_MOVES_PER_SLICE))

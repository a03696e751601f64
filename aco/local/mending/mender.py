"""A mending in rounds. Each starts from the best plan, draws its own penalties, and ends cold.

A mending weighs the objectives against the cars that leave the old sequence, each of which gets a
*mark* (see `counting.py`). The *leading* objective is the first behind the musts; a unit of it is
worth so many marks. The objectives behind it only break ties.

A round either descends greedily or anneals. Its penalties are three numbers:

- `leading`: the share of its true worth at which the leading objective counts;
- `must`: what a broken must costs, in units of the leading objective;
- `tie`: what a unit of the first tie-breaker costs, in marks.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from math import prod

import numpy as np

from aco.local import annealing
from aco.local.line import CURRENT, SAVED, slots_of
from aco.local.mending import counting, greedy
from aco.local.mending.annealing import mend
from aco.local.search import Annealing, Pace
from carseq.automata.tables import StateTable
from carseq.clocks.counting import count_work
from carseq.clocks.deadline import Ration
from carseq.day import day_terms
from carseq.restrictions.baseline import NEW
from carseq.restrictions.mending import Mending
from carseq.restrictions.moves import DEFAULT_WORTH
from carseq.run.scheduler import Steps
from carseq.terms.objectives import MUST, Objective

# These two are ranked beside the objectives.
LIMITS = "limits"  # the missed pins, and the cars past the batch limit
MARKS = "moves"  # the cars that have left the old sequence

# So many objectives behind the leading one count in the search, and any others only when a plan is
# rescored. If it is raised, each move takes longer, and the ranks' weights lie closer together.
TIE_BREAKERS = 3
# Each rank outweighs so many cars' costs in the next, as long as no weight passes LARGEST_WEIGHT.
RANK_STEP = 1000
LARGEST_WEIGHT = 10**14
PENALTY_OF_A_MARK = 10**6  # It is large, so that the other penalties can be fractions of it.
LARGEST_PENALTY = 2**52  # of one car in one place, so that a move's sum fits a machine integer
# The units that one move may well save in any account. If it is raised, fewer good moves are given
# up early, and each move takes longer.
UNITS_SAVED = 4

# A slice is one call of the annealing's kernel. If any of these five is raised, a round searches
# more thoroughly, and there is time for fewer rounds.
SLICES = 12  # in an annealing
COLD_SLICES = 2  # at the end of any round
BATCHES_PER_CAR = 0.6  # batches of moves in a slice
LEAST_BATCHES = 50
MOST_BATCHES = 4000

GREEDY_SHARE = 0.8  # of the rounds; the others anneal
# A greedy round first sends some marked cars home: those within NEIGHBOURHOOD positions of a random
# one, and one of these shares of the rest. If they are raised, less of the best plan is left.
NEIGHBOURHOOD = 30
UNDONE_SHARES = (0, 0.2, 0.5, 1)

# A greedy round draws its penalties from these, and the very first round takes the first of each.
# If they are raised, smaller gains pay for a mark, so more cars are moved.
GREEDY_LEADING = (0.2, 0.12, 0.15, 0.4)
GREEDY_MUSTS = (0.25, 0.1, 0.5, 1.0)
GREEDY_TIES = (0.4, 0.25, 0.1)

# A descent with care mends musts at each of these penalties in turn, with the most colour changes
# that a move may add. At the first, a must pays for a swap, but not for a conflict or a late day.
CAREFUL_MUSTS = ((0.6, 0), (1.5, 0), (20.0, 0), (20.0, greedy.ANY_CHANGES))
MANY_MUSTS = 40  # If a plan breaks so many, the first round descends with care.

# An annealing round draws its first temperature, in marks, and its first penalties from these. With
# a higher temperature or lower penalties, it strays further from the best plan.
FIRST_TEMPERATURES = (0.12, 0.18, 0.25, 0.33)
FIRST_LEADING = (0.4, 1.0, 1.0)
FIRST_MUSTS = (0.5, 1.0, 1.6, 6.0)
TIE_PENALTIES = (0.02, 0.1, 0.3)
# It ends with these, and with the leading objective at its true worth.
LAST_TEMPERATURE = 0.1
LAST_MUST = 12.0
# These take the place of the drawn ones in an annealing of the loose cars, which move for nothing.
LOOSE_TEMPERATURE = 0.5
LOOSE_LEADING = 0.3

STRICT_MUST = 200.0  # in a round's cold end; it is so high that hardly any gain pays for a must
LATER_SHARE = 0.2  # Each further tie-breaker has this share of the penalty of the one before it.
LIMIT_IN_MUSTS = 2  # A missed pin, or a car past the batch limit, costs so many broken musts.
# In marks: the penalties where marks only break ties. If they are raised, more cars are moved.
LEADING_WITHOUT_WORTH = 8.0
TIE_WITHOUT_WORTH = 2.0

# The most of the time that goes into offering plans, each of which is rescored. If it is raised,
# gains show sooner, and fewer moves are tried.
OFFERING_SHARE = 0.05
# These two are fitted to measured times.
MENDING_PACE = Pace(move_tried=250, delta_work=1.5, car_moved=20)
PLAN_NANOSECONDS = 1000  # for each car: to count a plan's marks, and to go to it


class Mender(Annealing):
    """The local search of a mending. It takes and gives *plans*: arrays of the baseline's cars.

    Args:
        mending: The day, its baseline, and what a mark is worth.
        random: The kernels' random state.
        seed: The seed from which the rounds draw their settings.
    """

    _pace = MENDING_PACE
    _takes_any_term = True

    def __init__(self, mending: Mending, random: np.ndarray, seed: int) -> None:
        self._mending = mending
        self._draw = np.random.default_rng(seed)
        baseline = mending.baseline
        own_sequence = baseline.classes[baseline.own_plan]
        depth = mending.leading + 1 + TIE_BREAKERS  # The colours must count if they break ties.
        super().__init__(mending.instance, own_sequence, random, depth)
        line = self._line
        self._slots = slots_of(line)  # by car of the baseline: its number on the line
        self._annealer.accounts[:, annealing.SAVING] = UNITS_SAVED
        # No two cars are alike here, since each has its own place in the old sequence.
        self._annealer.proposer.look[:] = np.arange(len(line.car))
        line.may_wait[self._slots] &= baseline.may_leave
        self._old = self._old_sequence()

    def _old_sequence(self) -> counting.OldSequence:
        """The baseline, in the line's numbers of cars and positions."""
        baseline = self._mending.baseline
        first = self._line.first
        size = len(self._line.car)
        rank = np.full(size, counting.NO_RANK)
        rank[self._slots] = baseline.rank
        if baseline.limits_shifts:
            reach = np.zeros((2, size), np.int32)
            reach[:, self._slots] = first + baseline.reach.T
        else:
            reach = np.zeros((2, 0), np.int32)
        pins = [
            [self._slots[car], first + positions.start, first + positions.stop]
            for car, positions in baseline.pins
        ]
        return counting.OldSequence(
            rank=rank,
            is_kept=np.zeros(size, np.uint8),
            reach=reach,
            pins=np.array(pins, np.int64).reshape(-1, 3),
            figures=np.zeros(len(counting.FIGURES), np.int64),
            taken=np.zeros((2 * counting.LONGEST_BLOCK, 2), np.int64),
        )

    def _toured_automata(self) -> list[StateTable]:
        """A mending makes no moves between Euler tours, since they would mark many cars."""
        return []

    @cached_property
    def ranking(self) -> Mapping[str, Objective]:
        """The objectives, behind one for the batch limit: the old plan may pass that limit."""
        limit = day_terms.batch_limit(self.instance)
        terms = (replace(limit, objective=LIMITS),) if limit else ()
        return {LIMITS: Objective(LIMITS, terms), **self.instance.ranking}

    @cached_property
    def _worths(self) -> dict[str, int]:
        """The weights of LIMITS, MARKS and the objectives, which rank plans as the mending does."""
        mending = self._mending
        names = self.instance.objectives[: mending.leading + 1 + TIE_BREAKERS]
        steps = {name: RANK_STEP * self.ranking[name].largest_step for name in names}
        if mending.worth is None or mending.leading >= len(names):
            # The marks only break the last ties.
            steps[MARKS] = RANK_STEP
            return _weights_by_rank([LIMITS, *names, MARKS], steps)
        # The marks share the rank of the leading objective, whose unit is worth so many of them.
        leading = names[mending.leading]
        leading_worth = mending.search_worth or 0
        ranks = [MARKS if name == leading else name for name in names]
        steps[MARKS] = steps[leading] * max(1, leading_worth)
        worths = _weights_by_rank([LIMITS, *ranks], steps)
        worths[leading] = worths[MARKS] * leading_worth
        return worths

    def _first_weights(self, depth: int | None) -> dict[str, int]:
        return {name: worth for name, worth in self._worths.items() if name != MARKS and worth}

    def go_to(self, plan: np.ndarray) -> None:
        """Puts the plan on the line with as few marks as it needs, and calls its cost 0."""
        baseline = self._mending.baseline
        line = self._line
        plan, kept = baseline.with_fewest_moves(plan)
        line.car[self._slots] = self._slots[baseline.with_backlog(plan)]
        line.colour[self._slots] = line.colour_of[line.car[self._slots]]
        line.best[:] = line.car
        line.costs[[CURRENT, SAVED]] = 0  # Only differences count.
        self._recount()

        old = self._old
        old.is_kept[:] = 0
        old.is_kept[self._slots[kept]] = 1
        old_cars = len(baseline.old_cars)
        most_marked = old_cars if baseline.max_moves is None else baseline.max_moves
        old.figures[counting.MARKED] = old_cars - len(kept)
        old.figures[counting.MOST_MARKED] = most_marked
        old.figures[counting.MARK_WORTH] = self._worths[MARKS]
        old.figures[counting.PIN_WORTH] = self._worths[LIMITS]

    @property
    def best_plan(self) -> np.ndarray:
        """The best plan of the round so far."""
        line = self._line
        return np.searchsorted(self._slots, self._best_cars[line.first : line.last])

    def round(
        self, plan: np.ndarray, offer: Callable[[np.ndarray], object], is_first: bool = False
    ) -> Steps:
        """Searches for one round from the plan, and hands the plans that it finds to `offer`.

        The round that `is_first` is a greedy one, with fixed penalties in place of drawn ones.
        """
        count_work(PLAN_NANOSECONDS * self.instance.cars)
        draw = self._draw
        self.go_to(plan)
        if self._mending.has_many_new_cars or (is_first and self._broken_musts() >= MANY_MUSTS):
            steps = self.descend_with_care(is_first)
        elif is_first or draw.random() < GREEDY_SHARE:
            self.go_to(self._partly_undone(plan))
            steps = self._descend(is_first)
        else:
            steps = self._anneal(
                temperature=draw.choice(FIRST_TEMPERATURES),
                leading=draw.choice(FIRST_LEADING),
                must=draw.choice(FIRST_MUSTS),
                tie=draw.choice(TIE_PENALTIES),
            )
        yield from self._offering_gains(steps, offer)
        yield from self._end_cold()
        offer(self.best_plan)

    def _offering_gains(self, steps: Steps, offer: Callable[[np.ndarray], object]) -> Steps:
        """Takes the steps, and offers their gains as they come: the run may end before they do."""
        offered_cost = 0  # that of the round's start
        offering = Ration(OFFERING_SHARE)
        for _ in steps:
            if self.best_cost < offered_cost and offering.is_due:
                offered_cost = self.best_cost
                with offering:
                    count_work(PLAN_NANOSECONDS * self.instance.cars)
                    offer(self.best_plan)
            yield
        if self.best_cost < offered_cost:
            offer(self.best_plan)

    def _end_cold(self) -> Steps:
        """Forgets the round's best line, and polishes the line at hand under strict penalties."""
        self._line.costs[SAVED] = self._line.costs[CURRENT] + 1
        self._set_penalties(leading=1, must=STRICT_MUST, tie=TIE_PENALTIES[0])
        for _ in range(COLD_SLICES):
            self._run_slice(temperature=0.0, only_loose=False)
            yield

    def _run_slice(self, temperature: float, only_loose: bool) -> None:
        batches = min(max(LEAST_BATCHES, int(BATCHES_PER_CAR * self.instance.cars)), MOST_BATCHES)
        with self._tallied("mending", batches):
            mend(self._annealer, self._line, self._old, batches, temperature, only_loose)

    def _anneal(
        self, temperature: float, leading: float, must: float, tie: float, only_loose: bool = False
    ) -> Steps:
        """Anneals from this temperature and these penalties to the last ones.

        A broken must costs little until late, so that the search can pass through such plans.
        """
        for progress in np.linspace(0, 1, SLICES):
            self._set_penalties(
                leading=leading ** (1 - progress),
                must=must * (LAST_MUST / must) ** (progress**2),
                tie=tie,
            )
            cooling = (LAST_TEMPERATURE / temperature) ** progress
            self._run_slice(PENALTY_OF_A_MARK * temperature * cooling, only_loose)
            yield

    def _descend(self, is_first: bool) -> Steps:
        """Descends greedily twice: with low penalties, and then with the true ones.

        At first only the clearest gains pay for a mark. A must weighs little then, since several
        cars that are out of place upset the same counts, and cannot mend them one by one.
        """
        leading = self._draw.choice(GREEDY_LEADING)
        must = self._draw.choice(GREEDY_MUSTS)
        tie = self._draw.choice(GREEDY_TIES)
        if is_first:
            leading = GREEDY_LEADING[0]
            must = GREEDY_MUSTS[0]
            tie = GREEDY_TIES[0]
        self._set_penalties(leading, must, tie)
        yield from greedy.descend(self._annealer, self._line, self._old, self._tallied)
        if self._broken_musts():
            yield from self._anneal_loose_cars(tie)
        self._set_penalties(leading=1, must=FIRST_MUSTS[-1], tie=tie)
        yield from greedy.descend(self._annealer, self._line, self._old, self._tallied)

    def descend_with_care(self, is_first: bool) -> Steps:
        """Descends with the leading objective at its true worth.

        New cars move for nothing, so any warmth or any low penalty would melt a long run of them.
        A late part may break hundreds of musts, so those come first, and the moves that harm
        nothing else come before any others.
        """
        search = self._annealer, self._line, self._old, self._tallied
        must_worth = self._worths.get(MUST, LARGEST_WEIGHT)
        for must, most_changes in CAREFUL_MUSTS:
            self._set_penalties(leading=1, must=must, tie=GREEDY_TIES[0])
            yield from greedy.mend_faults(*search, must_worth, most_changes)
        for most_changes in (0, 0, greedy.ANY_CHANGES):
            yield from greedy.mend_faults(*search, 1, most_changes)
        if not is_first:
            yield from greedy.descend(*search)

    def _broken_musts(self) -> int:
        """The units by which the line at hand breaks the musts."""
        accounts = zip(self.account_objectives, self.account_units, strict=True)
        return sum(units for objective, units in accounts if objective == MUST)

    def _anneal_loose_cars(self, tie: float) -> Steps:
        """Lets the cars that move for nothing seek their places together, with no further marks."""
        figures = self._old.figures
        most_marked = figures[counting.MOST_MARKED]
        figures[counting.MOST_MARKED] = min(most_marked, figures[counting.MARKED])
        yield from self._anneal(
            LOOSE_TEMPERATURE, LOOSE_LEADING, FIRST_MUSTS[0], tie, only_loose=True
        )
        figures[counting.MOST_MARKED] = most_marked

    def _partly_undone(self, plan: np.ndarray) -> np.ndarray:
        """The plan with some of its marked cars sent home, behind the kept car that they followed.

        Those go that stand, or once stood, near a random one, and a random share of the others.
        """
        baseline = self._mending.baseline
        draw = self._draw
        plan, kept = baseline.with_fewest_moves(plan)
        ranks = baseline.rank[plan]
        is_kept = np.isin(plan, kept)
        marked = np.flatnonzero((ranks != NEW) & ~is_kept)  # their positions
        if baseline.limits_shifts or not len(marked):
            return plan

        # A car's home is the position of the last kept car with a lower rank, or -1 if none has.
        kept_before = np.searchsorted(ranks[is_kept], ranks[marked])
        homes = np.append(-1, np.flatnonzero(is_kept))[kept_before]
        ends = np.column_stack([marked, homes])
        chosen_ends = draw.choice(ends)
        distances = np.abs(ends[:, :, None] - chosen_ends)  # by car, its end, and the chosen end
        is_near = (distances <= NEIGHBOURHOOD).any(axis=(1, 2))
        is_drawn = draw.random(len(marked)) < draw.choice(UNDONE_SHARES)
        goes_home = is_near | is_drawn

        # Sorting puts each such car just behind its home, and those with one home by their ranks.
        places = np.arange(len(plan), dtype=float)
        places[marked[goes_home]] = homes[goes_home] + 0.5
        return plan[np.lexsort((ranks, places))]

    def _set_penalties(self, leading: float, must: float, tie: float) -> None:
        """Sets the kernels' penalties from the three numbers that the module's docstring names."""
        in_marks = self._penalties_in_marks(leading, must, tie)
        per_unit = []
        per_car = []
        for account in self._accounts:
            penalty = PENALTY_OF_A_MARK * in_marks.get(account.objective, 0) * account.weight
            largest_step = max((term.largest_step for term in account.terms), default=1)
            per_unit.append(penalty)
            per_car.append(penalty * largest_step)
        shrink = max(1, max(per_car) / LARGEST_PENALTY)
        self._annealer.accounts[:, annealing.PENALTY] = np.divide(per_unit, shrink)
        self._old.figures[counting.MARK_PENALTY] = PENALTY_OF_A_MARK
        self._old.figures[counting.PIN_PENALTY] = PENALTY_OF_A_MARK * in_marks[LIMITS]

    def _penalties_in_marks(self, leading: float, must: float, tie: float) -> dict[str, float]:
        """What a unit of each objective, and of the LIMITS, costs in marks."""
        mending = self._mending
        worth = LEADING_WITHOUT_WORTH if mending.search_worth is None else mending.search_worth
        if mending.worth is None:
            tie = TIE_WITHOUT_WORTH
        must_penalty = leading * max(worth, DEFAULT_WORTH) * must
        penalties = {LIMITS: LIMIT_IN_MUSTS * must_penalty}
        for rank, name in enumerate(self.instance.objectives):
            if rank < mending.leading:
                penalties[name] = must_penalty
            elif rank == mending.leading:
                penalties[name] = leading * worth
            else:
                penalties[name] = tie * LATER_SHARE ** (rank - mending.leading - 1)
        return penalties


def _weights_by_rank(ranks: list[str], steps: Mapping[str, int]) -> dict[str, int]:
    """Weights in which each rank outweighs the next by that one's step, and the last weighs 1.

    Three ranks with steps of 1000 weigh 1,000,000, 1000 and 1. If the first would pass
    LARGEST_WEIGHT, all steps shrink by one factor.
    """
    later_steps = [steps[name] for name in ranks[1:]]
    shrink = max(1, prod(later_steps) / LARGEST_WEIGHT) ** (1 / len(later_steps))
    shrunk = [max(2, int(step / shrink)) for step in later_steps]
    return {name: prod(shrunk[rank:]) for rank, name in enumerate(ranks)}

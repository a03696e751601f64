"""Arc repair on a few days at a time, with the dates as rows of the flow model.

The borders of the dates cut the line into *stretches*, such as days. Each chosen stretch gets its
own copy of a pool of arcs. Its walk keeps its length, its first state and its last. The stretches
may trade cars, as far as the dates allow. By Hall's theorem, they allow it if every run of
stretches has as many places for each kind of car as it has cars that are dated within it. A place
that is lacking costs a penalty, so a step can also mend dates.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from carseq.clocks.counting import count_work
from carseq.jit.numbering import Numbering
from carseq.jit.walking import arcs_along
from carseq.run.incumbent import Incumbent
from carseq.walks.chart import ChartArcs, joined
from carseq.walks.drafts import Draft
from cp.graph.arcs import sorted_arcs
from cp.graph.paths import Paths, paths_of
from cp.sat.flow_model import FlowModel
from cp.search.arc_repair import SETTINGS, SOURCE
from cp.search.detours import detours, excursions, tracks_of
from cp.search.pool import forced_uses
from cp.search.splicing import spliced

# A step draws one of these numbers. With more stretches, more trades are open, in a larger model.
STRETCHES_AT_ONCE = (2, 2, 3)
SECONDS = 0.3  # for CP-SAT in one step. With more, the pools grow larger, and the steps are fewer.
SOLVES_PER_STEP = 3  # With more, CP-SAT has more tries to avoid stray circuits.

# The arcs that are added to each stretch's own. With more, a step can gain more, and is slower.
FIRST_SIZE = 100.0
SMALLEST_SIZE = 50.0
LARGEST_SIZE = 1000.0
# Factors on that size. If either is raised, the pools settle at a larger size.
GROWTH = 1.1  # after a step that CP-SAT finished
SHRINKAGE = 0.8  # after one that it did not
# Shares of the added arcs. Detours fill the rest, so raising either leaves fewer of those.
NEIGHBOURS_SHARE = 0.3  # from the other stretches
ANTS_SHARE = 0.4  # from the ants
FEWEST_DETOUR_ARCS = 2

# The range for the share of the walk's paths that must stay. With more, the answer is more often
# connected, and differs less.
FORCED_SHARES = (0.03, 0.4)
TRUST = 10  # how far a path's uses may move in one step. With more, the model is looser.

LINK = -1  # in the place of a stretch: the arc from one's last state to the next one's first
STRETCH_SPREAD = 0x9E3779B97F4A7C1  # It gives each stretch's states codes of their own.
STEP_NANOSECONDS = 30_000_000  # around the solves


class _Copies(NamedTuple):
    """The pools of the chosen stretches, linked into one graph."""

    paths: Paths
    steps: ChartArcs  # per arc; a link's entry means nothing
    stretch: np.ndarray  # per arc, or LINK
    uses: np.ndarray  # per path: how often the walk at hand takes it


class DatedRepair:
    """Improves the draft that is best by its cost and its dates together."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        assert incumbent.chart and incumbent.drafts and incumbent.drafts.stretches
        self._deadline = incumbent.deadline
        self._chart = incumbent.chart
        self._drafts = incumbent.drafts
        self._stretches = incumbent.drafts.stretches
        self._random = np.random.default_rng(seed)
        self._size = FIRST_SIZE

    def step(self, ants: ChartArcs | None = None) -> None:
        """Repairs a few stretches. `ants` are whole walks, one after another, whose arcs may join
        the pools."""
        count_work(STEP_NANOSECONDS)
        draft = self._drafts.dated
        walk = arcs_along(self._chart, self._chart.kind_of[draft.sequence])
        chosen = self._chosen_stretches()
        copies = self._copies(walk, chosen, ants)
        model = self._model(copies, chosen, draft, walk)
        deadline = self._deadline.within(SECONDS)
        is_finished = False
        for _ in range(SOLVES_PER_STEP):
            tours, infeasible, optimal = model.solve(deadline, self._random, SETTINGS)
            if optimal or infeasible:
                is_finished = True
            if not tours:
                break
            gains = self._drafts.offer(self._kinds(walk, copies, tours), SOURCE)
            if gains or len(tours) == 1:
                break
        self._size *= GROWTH if is_finished else SHRINKAGE
        self._size = min(max(self._size, SMALLEST_SIZE), LARGEST_SIZE)

    def _chosen_stretches(self) -> list[int]:
        """A few at random. Any stretches may trade undated cars, so they need not be neighbours."""
        count = len(self._stretches.stops)
        wanted = min(count, self._random.choice(STRETCHES_AT_ONCE))
        return sorted(self._random.choice(count, wanted, replace=False).tolist())

    def _length(self, stretch: int) -> int:
        return int(self._stretches.stops[stretch] - self._stretches.starts[stretch])

    def _pool(self, walk: ChartArcs, stretch: int, ants: ChartArcs | None) -> ChartArcs:
        """The stretch's own steps, and then others that leave them and come back."""
        chart = self._chart.as_advice()
        random = self._random
        size = int(self._size)
        is_own = self._stretches.of_positions == stretch
        own = walk.at(is_own)
        tracks = tracks_of(own)
        parts = [own, excursions(chart, tracks, walk, int(NEIGHBOURS_SHARE * size), random)]
        rest = 1 - NEIGHBOURS_SHARE
        if ants:
            same_days = ants.at(np.resize(is_own, len(ants.kind)))
            parts.append(excursions(chart, tracks, same_days, int(ANTS_SHARE * size), random))
            rest -= ANTS_SHARE
        parts.append(detours(chart, tracks, max(FEWEST_DETOUR_ARCS, int(rest * size)), random))
        return joined(*parts)

    def _copies(self, walk: ChartArcs, chosen: list[int], ants: ChartArcs | None) -> _Copies:
        """Each chosen stretch's pool, with a link to the next. The last link leads to a new end."""
        chart = self._chart
        states = Numbering()

        def numbered(chart_states: np.ndarray, stretch: int) -> np.ndarray:
            offset = np.array([stretch]) * STRETCH_SPREAD  # In an array it may overflow silently.
            return states.number(chart.codes_of(chart_states) + offset).astype(np.int64)

        def link(tail: int, head: int) -> np.ndarray:
            no_car = len(chart.demand)
            return np.array([[tail], [head], [no_car], [0], [LINK], [1]], np.int64)

        # Each piece has a column for each arc: its tail, head, kind of car, cost, stretch and uses.
        pieces = []
        steps = []
        last_state = -1
        for stretch in chosen:
            every = self._pool(walk, stretch, ants)
            length = self._length(stretch)
            keys = chart.keys_of(every)
            _, first_step, arc_of = np.unique(keys, return_index=True, return_inverse=True)
            distinct = every.at(first_step)
            any_step = distinct.at(slice(1))  # It holds a link's place among the steps.
            [first_state] = numbered(every.state[:1], stretch)
            if stretch != chosen[0]:
                pieces.append(link(last_state, first_state))
                steps.append(any_step)
            rows = [
                numbered(distinct.state, stretch),
                numbered(chart.heads_of(distinct), stretch),
                distinct.kind,
                chart.costs_of(distinct),
                np.full(len(first_step), stretch),
                np.bincount(arc_of[:length], minlength=len(first_step)),
            ]
            pieces.append(np.array(rows, np.int64))
            steps.append(distinct)
            last_step = every.at(slice(length - 1, length))
            [last_state] = numbered(chart.heads_of(last_step), stretch)
        pieces.append(link(last_state, len(states)))
        steps.append(any_step)

        table = np.hstack(pieces)
        by_tail = np.argsort(table[0], kind="stable")
        tail, head, kind, cost, stretches, uses = table[:, by_tail]
        arcs = sorted_arcs(len(states) + 1, tail, head, kind, cost)
        paths = paths_of(arcs, may_end=np.zeros(arcs.states, bool))
        return _Copies(paths, joined(*steps).at(by_tail), stretches, uses[paths.first_arcs()])

    def _model(
        self, copies: _Copies, chosen: list[int], draft: Draft, walk: ChartArcs
    ) -> FlowModel:
        """The flow model of the chosen stretches, with the same cars and the same lengths."""
        stretch_at = self._stretches.of_positions
        paths = copies.paths
        is_chosen = np.isin(stretch_at, chosen)
        demand = np.bincount(walk.kind[is_chosen], minlength=len(self._chart.demand))
        cost = int(self._chart.costs_of(walk.at(is_chosen)).sum())
        # The walk may cost more, by as much as mending the dates can save.
        target = cost + draft.with_dates - draft.cost

        forced = forced_uses(copies.uses, FORCED_SHARES, self._random)
        has_link = paths.summed(copies.stretch == LINK) > 0
        forced[has_link] = np.minimum(copies.uses[has_link], 1)
        least = np.maximum(forced, copies.uses - TRUST)
        model = FlowModel(paths, demand, target, least, copies.uses + TRUST)
        for stretch in chosen:
            length = self._length(stretch)
            model.limit(copies.stretch == stretch, length, length)

        # By kind of car and stretch: the places in the stretches that stay as they are.
        fixed = np.zeros((len(demand), len(self._stretches.stops)), np.int64)
        np.add.at(fixed, (walk.kind[~is_chosen], stretch_at[~is_chosen]), 1)
        for kind in np.flatnonzero(demand).tolist():
            cars = draft.sequence[walk.kind == kind]
            self._add_dates(model, copies, paths.arcs.kind == kind, cars, fixed[kind])
        return model.hinted(copies.uses)

    def _add_dates(
        self,
        model: FlowModel,
        copies: _Copies,
        is_of_kind: np.ndarray,
        cars: np.ndarray,
        fixed: np.ndarray,
    ) -> None:
        """Adds Hall's rows for the `cars` of one kind, whose arcs `is_of_kind` marks.

        `fixed` has the places for that kind in each stretch that is not chosen.
        """
        first = self._stretches.first[cars]
        last = self._stretches.last[cars]
        count = len(fixed)
        lacking: dict[int, int] = {}  # by stretch: the variable for the places that it lacks
        for low, high in combinations_with_replacement(range(count), 2):
            run = range(low, high + 1)
            is_within = (first >= low) & (last <= high)
            needed = int(is_within.sum() - fixed[low : high + 1].sum())
            if needed <= 0 or len(run) == count:
                continue
            if first[is_within].min() > low or last[is_within].max() < high:
                continue  # A shorter run of stretches asks as much.
            for stretch in set(run) - lacking.keys():
                lacking[stretch] = model.shortfall(len(cars), self._drafts.misplaced_cost)
            in_the_run = is_of_kind & (low <= copies.stretch) & (copies.stretch <= high)
            no_limit = len(cars) * (count + 1)
            model.limit(in_the_run, needed, no_limit, [lacking[stretch] for stretch in run])

    def _kinds(self, walk: ChartArcs, copies: _Copies, tours: list[np.ndarray]) -> np.ndarray:
        """The whole line's kinds of car, with each stray circuit spliced into its own stretch."""
        main, *strays = tours
        kinds = walk.kind.copy()
        for stretch in set(copies.stretch.tolist()) - {LINK}:
            start = self._stretches.starts[stretch]
            stop = self._stretches.stops[stretch]
            from_there = self._chart._replace(start=walk.state[start])
            own_arcs = main[copies.stretch[main] == stretch]
            own = copies.steps.kind[own_arcs]
            for stray in strays:
                if copies.stretch[stray[0]] == stretch:
                    own = spliced(from_there, own, copies.steps.at(stray), self._random)
            kinds[start:stop] = own
        return kinds

"""Arc repair on a few days at a time, with the dates as rows of the flow model.

Each chosen stretch gets a copy of its own of a pool of arcs. Its walk keeps its length, its first
state and its last. The stretches may trade cars, as far as the dates allow. By Hall's theorem, they
allow it if every run of stretches has as many places for each kind as it has cars that are dated
within it. A place that is lacking costs a penalty, so a step can also mend dates.
"""

from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from carseq.clocks.counting import count_work
from carseq.jit.numbering import Numbering
from carseq.jit.walking import arcs_along
from carseq.run.incumbent import Incumbent
from carseq.walks.chart import TRACK_END, ChartArcs, joined
from carseq.walks.drafts import Draft
from cp.graph.arcs import sorted_arcs
from cp.graph.paths import Paths, paths_of
from cp.sat.flow_model import FlowModel
from cp.search.arc_repair import SETTINGS, SOURCE
from cp.search.detours import Tracks, detours, excursions
from cp.search.splicing import spliced

STRETCHES_AT_ONCE = (2, 2, 3)  # A step draws one of these numbers.
SECONDS = 0.3
FIRST_SIZE = 100.0  # in arcs that are added to each stretch's own
SMALLEST_SIZE = 50.0
LARGEST_SIZE = 1000.0
GROWTH = 1.1
SHRINKAGE = 0.8
# Of those arcs, these shares come from the other stretches and from the ants. Detours fill the
# rest.
NEIGHBOURS_SHARE = 0.3
ANTS_SHARE = 0.4
FORCED_SHARES = (0.03, 0.4)  # of the walk's paths, which must stay so that it stays connected
TRUST = 10  # how far a path's uses may move in one step
SOLVES_PER_STEP = 3
LINK = -1  # in the place of a stretch: the arc from one's last state to the next one's first
STEP_NANOSECONDS = 30_000_000  # around the solves
STRETCH_SPREAD = 0x9E3779B97F4A7C1  # It gives each stretch's states codes of their own.


class _Copies(NamedTuple):
    """The pools of the chosen stretches, linked into one graph."""

    paths: Paths
    steps: ChartArcs  # per arc, like the next
    stretch: np.ndarray
    uses: np.ndarray  # per path: how often the walk at hand takes it


class DatedRepair:
    """Works on the draft that is best with its dates."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        assert incumbent.chart and incumbent.drafts and incumbent.drafts.stretches
        self._deadline, self._chart = incumbent.deadline, incumbent.chart
        self._drafts, self._stretches = incumbent.drafts, incumbent.drafts.stretches
        self._random, self._size = np.random.default_rng(seed), FIRST_SIZE

    def step(self, ants: ChartArcs | None = None) -> None:
        """`ants` are whole walks, one after another, whose arcs may join the pools."""
        count_work(STEP_NANOSECONDS)
        draft = self._drafts.dated
        walk = arcs_along(self._chart, self._chart.kind_of[draft.sequence])
        chosen = self._chosen(draft)
        copies = self._copies(walk, chosen, ants)
        model = self._model(copies, chosen, draft, walk)
        deadline, is_finished = self._deadline.within(SECONDS), False
        for _ in range(SOLVES_PER_STEP):
            tours, infeasible, optimal = model.solve(deadline, self._random, SETTINGS)
            is_finished |= optimal or infeasible
            if not tours:
                break
            kinds = self._kinds(walk, copies, tours)
            if self._drafts.offer(kinds, SOURCE) or len(tours) == 1:
                break
        self._size *= GROWTH if is_finished else SHRINKAGE
        self._size = min(max(self._size, SMALLEST_SIZE), LARGEST_SIZE)

    def _chosen(self, draft: Draft) -> list[int]:
        """Any stretches may trade their undated cars, so they need not be neighbours."""
        count = len(self._stretches.stops)
        wanted = min(count, self._random.choice(STRETCHES_AT_ONCE))
        return sorted(self._random.choice(count, wanted, replace=False).tolist())

    def _pool(self, walk: ChartArcs, stretch: int, ants: ChartArcs | None) -> ChartArcs:
        """The stretch's own steps, and then others that leave them and come back."""
        chart, random, size = self._chart.as_advice(), self._random, int(self._size)
        is_own = self._stretches.of_positions == stretch
        own = walk.at(is_own)
        tracks = Tracks(own, np.append(np.arange(1, len(own.kind)), TRACK_END))
        parts = [own, excursions(chart, tracks, walk, int(NEIGHBOURS_SHARE * size), random)]
        rest = 1 - NEIGHBOURS_SHARE
        if ants:
            same_days = ants.at(np.resize(is_own, len(ants.kind)))
            parts.append(excursions(chart, tracks, same_days, int(ANTS_SHARE * size), random))
            rest -= ANTS_SHARE
        return joined(*parts, detours(chart, tracks, max(2, int(rest * size)), random))

    def _copies(self, walk: ChartArcs, chosen: list[int], ants: ChartArcs | None) -> _Copies:
        chart, states = self._chart, Numbering()
        starts, stops = self._stretches.starts, self._stretches.stops
        columns: list[list[Any]] = []  # of arcs: tail, head, kind, cost, stretch and uses
        steps, link_from = [], None
        for stretch in chosen:
            every = self._pool(walk, stretch, ants)
            keys = chart.keys_of(every)
            _, first, which = np.unique(keys, return_index=True, return_inverse=True)
            length, own = stops[stretch] - starts[stretch], every.at(first)

            def numbered(at: np.ndarray, stretch: int = stretch) -> np.ndarray:
                spread = np.array([stretch]) * STRETCH_SPREAD
                return states.number(chart.codes_of(at) + spread).astype(np.int64)

            entry = numbered(every.state[:1])
            if link_from is not None:
                columns.append([link_from, entry, [len(chart.demand)], [0], [LINK], [1]])
                steps.append(own.at(slice(1)))
            uses = np.bincount(which[:length], minlength=len(first))
            ends = numbered(own.state), numbered(chart.heads_of(own))
            columns.append([*ends, own.kind, chart.costs_of(own), 0 * uses + stretch, uses])
            steps.append(own)
            link_from = numbered(chart.heads_of(every.at(slice(length - 1, length))))
        columns.append([link_from, [len(states)], [len(chart.demand)], [0], [LINK], [1]])
        steps.append(own.at(slice(1)))
        table = np.hstack([np.array(rows, np.int64) for rows in columns])
        by_tail = np.argsort(table[0], kind="stable")
        tail, head, kind, cost, stretches, uses = table[:, by_tail]
        arcs = sorted_arcs(len(states) + 1, tail, head, kind, cost)
        paths = paths_of(arcs, np.zeros(arcs.states, bool))
        return _Copies(paths, joined(*steps).at(by_tail), stretches, uses[paths.first_arcs()])

    def _model(
        self, copies: _Copies, chosen: list[int], draft: Draft, walk: ChartArcs
    ) -> FlowModel:
        stretches, paths, random = self._stretches, copies.paths, self._random
        is_chosen = np.isin(stretches.of_positions, chosen)
        demand = np.bincount(walk.kind[is_chosen], minlength=len(self._chart.demand))
        cost = int(self._chart.costs_of(walk.at(is_chosen)).sum())
        share = np.exp(random.uniform(*np.log(FORCED_SHARES)))
        is_forced = (random.random(len(copies.uses)) < share) | (
            paths.summed(copies.stretch == LINK) > 0
        )
        least = np.maximum(np.minimum(copies.uses, is_forced), copies.uses - TRUST)
        target = cost + draft.with_dates - draft.cost
        model = FlowModel(paths, demand, target, least, copies.uses + TRUST)
        for stretch in chosen:
            length = int(stretches.stops[stretch] - stretches.starts[stretch])
            model.limit(copies.stretch == stretch, length, length)
        fixed = np.zeros((len(demand), len(stretches.stops)), np.int64)
        np.add.at(fixed, (walk.kind[~is_chosen], stretches.of_positions[~is_chosen]), 1)
        for kind in np.flatnonzero(demand).tolist():
            cars = draft.sequence[walk.kind == kind]
            self._add_dates(model, copies, copies.paths.arcs.kind == kind, cars, fixed[kind])
        return model.hinted(copies.uses)

    def _add_dates(
        self,
        model: FlowModel,
        copies: _Copies,
        is_of_kind: np.ndarray,
        cars: np.ndarray,
        fixed: np.ndarray,
    ) -> None:
        """Hall's rows for the cars of one kind, of which each other stretch holds `fixed`."""
        first, last, count = self._stretches.first[cars], self._stretches.last[cars], len(fixed)
        lacking: dict[int, int] = {}
        for low, high in combinations_with_replacement(range(count), 2):
            is_within = (first >= low) & (last <= high)
            needed = int(is_within.sum() - fixed[low : high + 1].sum())
            if needed <= 0 or high - low + 1 == count:
                continue
            if first[is_within].min() > low or last[is_within].max() < high:
                continue  # A shorter run of stretches asks as much.
            for stretch in set(range(low, high + 1)) - lacking.keys():
                lacking[stretch] = model.shortfall(len(cars), self._drafts.misplaced_cost)
            in_the_run = is_of_kind & (low <= copies.stretch) & (copies.stretch <= high)
            plus = [lacking[stretch] for stretch in range(low, high + 1)]
            model.limit(in_the_run, needed, len(cars) * (count + 1), plus)

    def _kinds(self, walk: ChartArcs, copies: _Copies, tours: list[np.ndarray]) -> np.ndarray:
        """The whole line, with each stray circuit spliced into its own stretch."""
        kinds, (main, *strays) = walk.kind.copy(), tours
        for stretch in set(copies.stretch.tolist()) - {LINK}:
            start, stop = self._stretches.starts[stretch], self._stretches.stops[stretch]
            from_there = self._chart._replace(start=walk.state[start])
            own = copies.steps.kind[main[copies.stretch[main] == stretch]]
            for stray in strays:
                if copies.stretch[stray[0]] == stretch:
                    own = spliced(from_there, own, copies.steps.at(stray), self._random)
            kinds[start:stop] = own
        return kinds

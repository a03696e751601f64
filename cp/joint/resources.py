"""The rows of a joint graph's master LP, which are its *resources*.

They are the demand for each kind of car, each colour's least and most runs, and the budgets. This
module turns their multipliers into reduced costs and certificates, and walks into columns.
"""

from collections.abc import Sequence

import numpy as np

from carseq.jit.lanes import WIDTH, blocks, in_lanes, lane_table
from carseq.paint import colour_objective, fewest_runs_today
from carseq.proof import COLOURS, MULTIPLIER_SCALE, Branching, JointBound, JointMultipliers, sources
from cp.bounds.counting.rule_patterns import partial_series
from cp.bounds.master import WalkColumn
from cp.joint import sweeps
from cp.joint.graph import JointGraph


class Resources:
    """A walk must use exactly what is `needed` of each kind of car, and at least that of the rest.

    A budget is an upper limit, so both its amount and a walk's use of it are negated. So is the
    most that a colour may have of runs, which only branching sets.

    Attributes:
        needed: By resource: first the `kinds` kinds of car, then the slices `least_runs` and
            `most_runs` with an entry for each colour, and last the budgets.
        kind_of: For each class, its kind of car. It means nothing for a class without demand.
    """

    def __init__(self, graph: JointGraph) -> None:
        instance = graph.instance
        self.graph = graph
        self._paint = colour_objective(instance) or ""  # the objective that counts colour changes
        self._last_colour = instance.previous_colour if graph.minds_colours else sweeps.NO_COLOUR
        self._has_open_run = bool(graph.minds_colours and instance.open_batch)

        # A kind of car is a pattern with a colour. Only those with demand get a number.
        codes = graph.pattern_of * graph.colours + graph.colour_of
        present = np.unique(codes[instance.demand > 0])
        self.kinds = len(present)
        self.kind_of = np.minimum(np.searchsorted(present, codes), self.kinds - 1)
        self._kind_at = np.zeros((graph.patterns, graph.colours), np.int64)
        self._kind_at.flat[present] = np.arange(self.kinds)

        demand = np.bincount(self.kind_of, instance.demand, self.kinds)
        fewest_runs = fewest_runs_today(instance) if graph.minds_colours else [1]
        no_limit_on_runs = np.full(graph.colours, -instance.cars)
        budgets = [-budget for budget in graph.budgets.values()]
        self.needed = np.concatenate([demand, fewest_runs, no_limit_on_runs, budgets])
        self.least_runs = slice(self.kinds, self.kinds + graph.colours)
        self.most_runs = slice(self.least_runs.stop, self.least_runs.stop + graph.colours)
        self._budgets = slice(self.most_runs.stop, None)

        # These parts of `weights` do not depend on the multipliers, so they are made only once.
        colour_blocks = blocks(graph.colours)
        self._own_cost = MULTIPLIER_SCALE * graph.costs.get(graph.objective, 0)
        self._kind_by_arc = _kinds_by_arc(graph, present)
        self._colour_numbers = in_lanes(np.arange(WIDTH * colour_blocks), np.float64)
        self._open_level = self._level_of_open_run()
        self._leave = lane_table((len(graph.heads) + 1, colour_blocks), np.float64)

    def weights(self, scaled: np.ndarray) -> sweeps.Weights:
        """The reduced costs for multipliers that are whole numbers of 1 / MULTIPLIER_SCALE."""
        graph = self.graph
        rates = dict(zip(graph.budgets, scaled[self._budgets], strict=True))
        rates[graph.objective] = MULTIPLIER_SCALE
        arc_cost = np.zeros(graph.heads.shape)
        for name, costs in graph.costs.items():
            if name == graph.objective:
                arc_cost += self._own_cost
            elif name in rates:  # A budget without a multiplier is part of the state.
                arc_cost += rates[name] * costs
        cost_by_kind = np.append(-scaled[: self.kinds], sweeps.NEVER)
        change = float(rates.get(self._paint, 0) * graph.instance.colour_weight)
        return sweeps.Weights(
            heads=graph.heads,
            arc_cost=arc_cost,
            kind_cost=in_lanes(cost_by_kind[self._kind_by_arc], np.float64, sweeps.NEVER),
            entry=in_lanes(change - self._per_run(scaled), np.float64, sweeps.NEVER),
            numbers=self._colour_numbers,
            change=change,
            is_limited=graph.longest_run > 0,
            last_colour=self._last_colour,
            open_level=self._open_level,
            leave=self._leave,
        )

    def columns(self, walks: Sequence[tuple[np.ndarray, bool]]) -> list[WalkColumn]:
        """The master LP's columns for walks, each given as its steps and whether it is a cycle.

        Most walks are so short that one call of numpy for all of them is many times quicker than
        one for each. So their steps are put one after another.
        """
        if not walks:
            return []
        graph = self.graph
        state, arc, colour = np.concatenate([steps for steps, _ in walks]).T
        lengths = np.array([len(steps) for steps, _ in walks])
        are_cycles = np.array([is_cycle for _, is_cycle in walks], bool)
        firsts = np.cumsum(lengths) - lengths
        begins_run, changes = self._runs_and_changes(colour, firsts, lengths, are_cycles)

        # What each walk spends on the objective and on each budget.
        spent = {self._paint: changes * graph.instance.colour_weight}
        for name in graph.costs.keys() & {graph.objective, *graph.budgets}:
            on_arcs = np.add.reduceat(graph.costs[name][state, arc], firsts, dtype=np.int64)
            spent[name] = spent.get(name, 0) + on_arcs

        # Cars and runs are counted into a flat table, which has a row for each walk.
        width = len(self.needed)
        row_start = np.repeat(width * np.arange(len(walks)), lengths)
        car_cells = row_start + self._kind_at[arc % graph.patterns, colour]
        run_cells = (row_start + self.least_runs.start + colour)[begins_run]
        cells = np.append(car_cells, run_cells)
        usage = np.bincount(cells, minlength=width * len(walks)).reshape(-1, width)
        usage[:, self.most_runs] = -usage[:, self.least_runs]
        for resource, name in enumerate(graph.budgets, self._budgets.start):
            usage[:, resource] = -spent[name]

        costs = spent.get(graph.objective, np.zeros_like(lengths)).astype(float).tolist()
        return [
            WalkColumn(cost, row.copy(), is_cycle)
            for cost, row, (_, is_cycle) in zip(costs, usage, walks, strict=True)
        ]

    def steps_of(self, sequence: np.ndarray) -> np.ndarray:
        """The sequence as a walk. Each car has a row: its state, its arc and its colour."""
        graph = self.graph
        arcs = graph.arcs_of(sequence)
        states = [0]
        for arc in arcs[:-1].tolist():
            states.append(graph.heads[states[-1], arc])
        return np.column_stack([states, arcs, graph.colour_of[sequence]])

    def leaf(self, scaled: np.ndarray) -> JointMultipliers:
        """The multipliers as a certificate has them: by class, by colour and by budget."""
        whole = scaled.astype(np.int64)
        return JointMultipliers(
            classes=tuple(whole[self.kind_of].tolist()),
            runs=tuple(self._per_run(whole).tolist()),
            budgets=tuple(zip(self.graph.budgets, whole[self._budgets].tolist(), strict=True)),
        )

    def certificate(self, tree: JointMultipliers | Branching, bound: int) -> JointBound:
        """The bound with its multipliers, and all that the checker needs to build the graph."""
        graph = self.graph
        instance = graph.instance
        options = tuple(sorted(member.number for member in graph.members if not member.is_rule))
        rules = tuple(sorted(member.number for member in graph.members if member.is_rule))
        series = tuple((rule, *one) for rule in rules for one in partial_series(instance, rule))
        objective = instance.ranking[graph.objective]
        own_rules = [rule for rule in rules if instance.applied_rules[rule] in objective.terms]
        counted = sources(set(options) & set(objective.options), own_rules)
        if objective.colour_weight:
            counted |= {COLOURS}
        return JointBound(
            bound=bound,
            assumes=tuple(graph.assumes.items()),
            options=options,
            rules=rules,
            longest_run=graph.longest_run,
            tree=tree,
            series=series,
            counted=counted,
        )

    def _level_of_open_run(self) -> int:
        """The sweeps' level for the run with which yesterday ended, or -1 if none counts."""
        if not self._has_open_run:
            return -1
        return self.graph.instance.open_batch - 1 if self.graph.longest_run else 0

    def _per_run(self, scaled: np.ndarray) -> np.ndarray:
        """For each colour, the net multiplier of one of its runs."""
        return scaled[self.least_runs] - scaled[self.most_runs]

    def _runs_and_changes(
        self, colour: np.ndarray, firsts: np.ndarray, lengths: np.ndarray, are_cycles: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each step, whether it begins a run; and for each walk, its changes of colour."""
        # A cycle's first car follows its last one. Any other walk's follows yesterday's last.
        before = np.roll(colour, 1)
        before[firsts] = np.where(are_cycles, colour[firsts + lengths - 1], self._last_colour)
        begins_run = colour != before
        is_change = begins_run & (before != sweeps.NO_COLOUR)
        changes = np.add.reduceat(is_change, firsts, dtype=np.int64)
        if not self._has_open_run:  # The day's first car then begins a run, whatever its colour.
            begins_run[firsts] |= ~are_cycles
        return begins_run, changes


def _kinds_by_arc(graph: JointGraph, present: np.ndarray) -> np.ndarray:
    """By arc and colour, the kind of car; or one past the last kind, where the day has no such car.

    `present` has each kind's code. A pattern's second arc, if it has one, is like its first.
    """
    by_pattern = np.full((graph.patterns, graph.colours), len(present))
    by_pattern.flat[present] = np.arange(len(present))
    return np.resize(by_pattern, (graph.heads.shape[1], graph.colours))

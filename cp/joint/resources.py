"""The rows of a joint graph's master LP: each kind's demand, each colour's runs, and each earlier
objective's budget.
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
    """A walk must use exactly what is `needed` of each kind, and at least that of the other
    resources.

    A budget is an upper limit, so both its amount and a walk's use of it are negated. So is the
    most that a colour may have of runs, which only branching sets.
    """

    def __init__(self, graph: JointGraph) -> None:
        self.graph, instance = graph, graph.instance
        self._paint = colour_objective(instance) or ""
        present, self._shape = instance.demand > 0, (graph.patterns, graph.colours)
        codes = graph.pattern_of * graph.colours + graph.colour_of
        self._codes = np.unique(codes[present])
        self.kind_of = np.minimum(np.searchsorted(self._codes, codes), len(self._codes) - 1)
        self.kinds = len(self._codes)
        self._kind_at = np.zeros(self._shape, np.int64)
        self._kind_at.flat[self._codes] = np.arange(self.kinds)
        self._last = instance.previous_colour if graph.minds_colours else sweeps.NO_COLOUR
        self._is_open = bool(graph.minds_colours and instance.open_batch)
        budgets = [-budget for budget in graph.budgets.values()]
        demand = np.bincount(self.kind_of, instance.demand, self.kinds)
        no_limit = np.full(graph.colours, -instance.cars)
        fewest = fewest_runs_today(instance) if graph.minds_colours else [1]
        self.needed = np.concatenate([demand, fewest, no_limit, budgets])
        self.least_runs = slice(self.kinds, self.kinds + graph.colours)
        self.most_runs = slice(self.least_runs.stop, self.least_runs.stop + graph.colours)
        self._budgets = slice(self.most_runs.stop, None)
        self._leave = lane_table((len(graph.heads) + 1, blocks(graph.colours)), np.float64)

    def _per_run(self, scaled: np.ndarray) -> np.ndarray:
        return scaled[self.least_runs] - scaled[self.most_runs]

    def weights(self, scaled: np.ndarray) -> sweeps.Weights:
        """The reduced costs for these multipliers, which are whole numbers of 1 /
        MULTIPLIER_SCALE."""
        graph = self.graph
        rates = dict(zip(graph.budgets, scaled[self._budgets], strict=True))
        rates[graph.objective] = MULTIPLIER_SCALE
        arc_cost = np.zeros(graph.heads.shape)
        for name, costs in graph.costs.items():
            arc_cost += rates.get(name, 0) * costs
        kind_cost = np.full(self._shape, sweeps.NEVER)
        kind_cost.flat[self._codes] = -scaled[: self.kinds]
        change = float(rates.get(self._paint, 0) * graph.instance.colour_weight)
        lanes = WIDTH * blocks(graph.colours)
        level = graph.instance.open_batch - 1 if graph.longest_run else 0
        return sweeps.Weights(
            heads=graph.heads,
            arc_cost=arc_cost,
            kind_cost=in_lanes(
                np.resize(kind_cost, (graph.heads.shape[1], graph.colours)),
                np.float64,
                sweeps.NEVER,
            ),
            entry=in_lanes(change - self._per_run(scaled), np.float64, sweeps.NEVER),
            numbers=in_lanes(np.arange(lanes), np.float64),
            change=change,
            is_limited=graph.longest_run > 0,
            last_colour=self._last,
            open_level=level if self._is_open else -1,
            leave=self._leave,
        )

    def columns(self, walks: Sequence[tuple[np.ndarray, bool]]) -> list[WalkColumn]:
        """For walks, each with its steps and whether it is a cycle. Most are so short that one call
        of numpy for all of them is many times quicker than one for each."""
        if not walks:
            return []
        graph, width = self.graph, len(self.needed)
        state, pattern, colour = np.concatenate([steps for steps, _ in walks]).T
        lengths, is_cycle = np.array([(len(steps), closes) for steps, closes in walks]).T
        firsts = np.cumsum(lengths) - lengths
        before = np.roll(colour, 1)
        before[firsts] = np.where(is_cycle, colour[firsts + lengths - 1], self._last)
        starts = colour != before
        changes = np.add.reduceat(starts & (before != sweeps.NO_COLOUR), firsts, dtype=np.int64)
        starts[firsts] |= (is_cycle == 0) & (not self._is_open)
        spent = {self._paint: changes * graph.instance.colour_weight}
        for name in graph.costs.keys() & {graph.objective, *graph.budgets}:
            on_arcs = np.add.reduceat(graph.costs[name][state, pattern], firsts, dtype=np.int64)
            spent[name] = spent.get(name, 0) + on_arcs
        rows = np.repeat(width * np.arange(len(walks)), lengths)
        used = np.append(
            rows + self._kind_at[pattern % graph.patterns, colour],
            (rows + self.kinds + colour)[starts],
        )
        usage = np.bincount(used, minlength=width * len(walks)).reshape(-1, width)
        usage[:, self.most_runs] = -usage[:, self.least_runs]
        for budget, name in enumerate(graph.budgets, self._budgets.start):
            usage[:, budget] = -spent[name]
        costs = spent.get(graph.objective, 0 * lengths).astype(float).tolist()
        return [
            WalkColumn(cost, own.copy(), closes)
            for cost, own, (_, closes) in zip(costs, usage, walks, strict=True)
        ]

    def steps_of(self, sequence: np.ndarray) -> np.ndarray:
        graph, states, arcs = self.graph, [0], self.graph.arcs_of(sequence)
        for arc in arcs[:-1].tolist():
            states.append(graph.heads[states[-1], arc])
        return np.column_stack([states, arcs, graph.colour_of[sequence]])

    def leaf(self, scaled: np.ndarray) -> JointMultipliers:
        whole = scaled.astype(np.int64)
        return JointMultipliers(
            tuple(whole[self.kind_of].tolist()),
            tuple(self._per_run(whole).tolist()),
            tuple(zip(self.graph.budgets, whole[self._budgets].tolist(), strict=True)),
        )

    def certificate(self, tree: JointMultipliers | Branching, bound: int) -> JointBound:
        graph = self.graph
        options, rules = (
            tuple(sorted(member.number for member in graph.members if member.is_rule == kind))
            for kind in (False, True)
        )
        assumes = tuple(graph.assumes.items())
        series = tuple((k, *one) for k in rules for one in partial_series(graph.instance, k))
        objective = graph.instance.ranking[graph.objective]
        own_rules = [k for k in rules if graph.instance.applied_rules[k] in objective.terms]
        counted = sources(set(options) & set(objective.options), own_rules)
        if objective.colour_weight:
            counted |= {COLOURS}
        return JointBound(bound, assumes, options, rules, graph.longest_run, tree, series, counted)

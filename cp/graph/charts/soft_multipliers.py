"""Soft multipliers: those under which a random walk meets the demand on average, at any length.

The walk takes an arc with odds of its kind's share of the demand, times exp(-loss / temperature).
Dual-feasible multipliers say nothing where conflicts can be avoided; these still know which cars
are hard.
"""

from typing import NamedTuple

import numpy as np

from carseq.clocks.counting import count_work, parallel_work
from carseq.jit import kernel
from carseq.jit.casts import signed, unsigned
from carseq.jit.lanes import WIDTH, doubles, lane_table, load, store, total
from carseq.jit.random import random_state, uniform
from carseq.proof import MULTIPLIER_SCALE
from cp.graph.distances import arc_cost_rows, head_of
from cp.graph.pruning import Filtered
from cp.graph.states import Graph, Moves
from cp.graph.walks import Task

FIRST_HEAT = 2.0  # times the temperature
COOLING_STEPS, NEWTON_STEPS = 12, 28
FIRST_TRIAL, TRIAL_CARS, FEEDBACK = 8, 4000, 10
STATES_PER_STEP, FEWEST_SWEEPS, MOST_SWEEPS = 600_000, 2, 12
WHOLE_SWEEPS = 6
WALKERS, WARM_UP, WALK_LENGTH = 150, 10, 100
STRIDE, LONGEST_STEP = 0.7, 2.0
PULL = 0.01  # keeps the sampled covariance invertible
SMALL_GRAPH = 20_000  # states
SLACK = 1.99  # in conflicts: the fit on a larger graph leaves out the states that lose more
INERTIA = 0.1  # of the odds, so that they settle on periodic graphs
TINY, TINY_SINGLE = 1e-200, 1e-37
SUMMING_NANOSECONDS, WALKING_NANOSECONDS = 0.7, 4  # for each arc that is looked at
NEWTON_NANOSECONDS, NEWTON_NANOSECONDS_PER_STATE = 500_000, 30


class Soft(NamedTuple):
    """Soft multipliers and the states' values, in units of conflicts."""

    multipliers: np.ndarray
    value: np.ndarray  # per state


def soft_multipliers(whole: Filtered, temperature: float) -> Task[Soft]:
    feasible = Soft(
        whole.dual_bound.multipliers / MULTIPLIER_SCALE,
        whole.distances.after[:-1] / MULTIPLIER_SCALE,
    )
    if whole.graph.states <= SMALL_GRAPH:
        return (yield from _fitted(whole.graph, feasible, temperature))
    through = whole.distances.before + whole.distances.after
    used = np.concatenate([[0], *(arcs // whole.graph.kinds for arcs, _ in whole.flow)])
    slack = SLACK if whole.dual_bound.value > 0 else 0
    likely = np.flatnonzero(through <= through[used].max() + slack * MULTIPLIER_SCALE)
    feasible = feasible._replace(value=feasible.value[likely])
    multipliers, value = yield from _fitted(whole.graph.among(likely), feasible, temperature)
    everywhere = np.full(whole.graph.states, np.median(value) + SLACK)
    everywhere[likely] = value
    value = yield from _Walk(whole.graph, multipliers, everywhere, temperature).settle(WHOLE_SWEEPS)
    return Soft(multipliers, value)


def _fitted(graph: Graph, first: Soft, temperature: float) -> Task[Soft]:
    """Newton's method on samples, while the walk cools.

    A small change can tip a cold walk into other cycles, so the steps need not settle. The one
    whose trial costs least is kept.
    """
    share, random, (multipliers, value) = graph.demand / graph.cars, random_state(0), first
    sweeps = min(max(STATES_PER_STEP // graph.states, FEWEST_SWEEPS), MOST_SWEEPS)
    walkers, covariance, best = np.zeros(WALKERS, np.int64), np.diag(share), (np.inf, first)
    for step in range(NEWTON_STEPS):
        count_work(NEWTON_NANOSECONDS + NEWTON_NANOSECONDS_PER_STATE * graph.states)
        cooled = min(1, step / COOLING_STEPS)
        walk = _Walk(graph, multipliers, value, temperature * FIRST_HEAT ** (1 - cooled))
        value = yield from walk.settle(sweeps)
        counts = walk.sample(walkers, random)
        lack = share - counts.mean(axis=0) / WALK_LENGTH
        if step >= FIRST_TRIAL and (cost := walk.trial(graph.demand, random)) <= best[0]:
            best = cost, Soft(multipliers, value)
        covariance = (covariance + np.cov(counts.T) / WALK_LENGTH) / 2
        change = STRIDE * np.linalg.solve(covariance + PULL * np.diag(share), lack)
        change -= change @ share
        multipliers = multipliers + walk.temperature * change / max(
            1, np.abs(change).max() / LONGEST_STEP
        )
    return best[1]


class _Odds(NamedTuple):
    kind: np.ndarray
    cost_row: np.ndarray  # in lanes
    state: np.ndarray  # and 0 for one more that stands for the states left out
    lanes: np.ndarray  # scratch
    flat: np.ndarray  # a view of it


class _Walk:
    def __init__(
        self, graph: Graph, multipliers: np.ndarray, value: np.ndarray, temperature: float
    ) -> None:
        self.temperature, self._moves = temperature, graph.moves
        by_cost = np.exp(-np.arange(graph.moves.cost_rows.max() + 1) / temperature)
        cost_row = np.maximum(by_cost, TINY_SINGLE).astype(np.float32)[graph.moves.cost_rows]
        kind = graph.demand * np.exp((multipliers - multipliers.max()) / temperature)
        state = np.append(np.exp((value.min() - value) / temperature), 0)
        lanes = lane_table(cost_row.shape[1:2], np.float64)
        self._odds = _Odds(kind, cost_row, state, lanes, lanes.ravel())

    def settle(self, sweeps: int) -> Task[np.ndarray]:
        """Power iteration. Gives the states' values."""
        odds, summed = self._odds.state[:-1], np.empty(len(self._moves.row))
        for _ in range(sweeps):
            with parallel_work(SUMMING_NANOSECONDS * len(odds) * len(self._odds.kind)):
                _sum_up(self._moves, self._odds, summed)
            yield
        return -self.temperature * np.log(odds)

    def trial(self, demand: np.ndarray, random: np.ndarray) -> float:
        """What greedy walks cost that take exactly the demand, as ants will, or a share of it."""
        cars = np.ceil(demand * min(1.0, TRIAL_CARS / demand.sum()))
        walks = range(max(1, TRIAL_CARS // int(cars.sum())))
        with parallel_work(WALKING_NANOSECONDS * TRIAL_CARS * len(demand)):
            return sum(_try(self._moves, self._odds, cars, cars.copy(), random) for _ in walks)

    def sample(self, walkers: np.ndarray, random: np.ndarray) -> np.ndarray:
        """Moves the walkers on, and counts each one's kinds."""
        counts = np.zeros((len(walkers), len(self._odds.kind)))
        with parallel_work(WALKING_NANOSECONDS * WALK_LENGTH * counts.size):
            _sample(self._moves, self._odds, walkers, random, counts)
        return counts


@kernel
def _sum_up(moves: Moves, odds: _Odds, summed: np.ndarray) -> None:
    odds.flat[:], top = 0, TINY
    for row in range(len(moves.heads)):
        for kind, head in enumerate(moves.heads[row]):
            odds.flat[kind] = odds.kind[kind] * odds.state[head]
        for state in range(unsigned(moves.first[row]), unsigned(moves.first[row + 1])):
            cost_row = moves.cost_row[state]
            lanes = load(odds.lanes, 0) * doubles(load(odds.cost_row, (cost_row, 0)))
            for block in range(1, len(odds.lanes)):
                lanes += load(odds.lanes, block) * doubles(load(odds.cost_row, (cost_row, block)))
            summed[state] = total(lanes)
            top = max(top, summed[state])
    for state, weight in enumerate(summed):
        odds.state[state] = INERTIA * odds.state[state] + weight * (1 / top) + TINY


@kernel
def _sample(
    moves: Moves, odds: _Odds, walkers: np.ndarray, random: np.ndarray, counts: np.ndarray
) -> None:
    for walker, state in enumerate(walkers):
        for step in range(WARM_UP + WALK_LENGTH):
            heads, summed = moves.heads[moves.row[state]], 0.0
            for block in range(len(odds.lanes)):
                store(
                    odds.lanes, block, doubles(load(odds.cost_row, (moves.cost_row[state], block)))
                )
            for kind, head in enumerate(heads):
                summed += odds.flat[kind] * odds.kind[kind] * odds.state[head]
                odds.flat[kind] = summed
            ticket, chosen = uniform(random) * summed, 0
            while odds.flat[chosen] < ticket:
                chosen += 1
            counts[walker, chosen] += step >= WARM_UP
            state = signed(heads[chosen]) if summed > 0 else 0
        walkers[walker] = state


@kernel
def _try(
    moves: Moves, odds: _Odds, demand: np.ndarray, left: np.ndarray, random: np.ndarray
) -> float:
    state, cost = 0, 0.0
    for _ in range(int(demand.sum())):
        best, chosen = -1.0, 0
        for kind, cars in enumerate(left):
            chance = (
                odds.kind[kind] * odds.cost_row[moves.cost_row[state], kind // WIDTH, kind % WIDTH]
            )
            chance *= odds.state[head_of(moves, state, kind)] * (cars / demand[kind]) ** FEEDBACK
            if cars > 0 and chance * (1 + uniform(random)) > best:
                best, chosen = chance, kind
        left[chosen] -= 1
        cost += arc_cost_rows(moves, state, chosen)
        state = signed(head_of(moves, state, chosen))
        if state == len(moves.row):  # it has strayed from the likely states
            state, cost = 0, cost + SLACK * MULTIPLIER_SCALE
    return cost

"""Soft multipliers: those under which a random walk meets the demand on average, at any length.

An arc's *loss* is its reduced cost plus the change in the states' values. The walk takes an arc
with odds of its kind of car's share of the demand, times exp(-loss / temperature). Dual-feasible
multipliers say nothing where conflicts can be avoided. Soft ones still know which cars are hard.
"""

from typing import NamedTuple

import numpy as np

from carseq.clocks.counting import count_work, parallel_work
from carseq.jit import kernel
from carseq.jit.casts import signed, unsigned
from carseq.jit.lanes import WIDTH, doubles, lane_table, load, store, total
from carseq.jit.random import random_state, uniform
from carseq.proof import MULTIPLIER_SCALE
from cp.graph.distances import head_of, scaled_cost
from cp.graph.pruning import Filtered
from cp.graph.states import Graph, Moves
from cp.graph.walks import Task

# Newton's method.
NEWTON_STEPS = 28  # With more, there are more fits to choose from, and the ants start later.
FIRST_HEAT = 2.0  # times the temperature. If it is raised, the first walks roam more widely.
COOLING_STEPS = 12  # With more, the walk cools more gently, and fewer steps are taken cold.
STRIDE = 0.7  # the share of a Newton step that is taken. A higher one overshoots more often.
LONGEST_STEP = 2.0  # in temperatures, for any multiplier. A higher limit trusts the samples more.
PULL = 0.01  # It keeps the sampled covariance invertible. A higher one shortens the steps.

# The samples of a Newton step. If any of these is raised, they are truer, and take longer.
WALKERS = 150
WARM_UP = 10  # cars that a walker places before it counts
WALK_LENGTH = 100  # cars that it counts

# The trials, which compare the steps' multipliers by greedy walks.
FIRST_TRIAL = 8  # the first step that is tried. If it is raised, fewer warm fits can be chosen.
TRIAL_CARS = 4000  # With more, a trial is less noisy, and takes longer.
FEEDBACK = 10  # an exponent. With a higher one, a trial uses up the kinds of car more evenly.

# The power iteration. If any of the first four is raised, the values settle further, and slower.
STATES_PER_STEP = 600_000  # that one Newton step sweeps, within the next two limits
FEWEST_SWEEPS = 2
MOST_SWEEPS = 12
WHOLE_SWEEPS = 6  # over all of a large graph, after the fit
INERTIA = 0.1  # the share of the old odds that stays. More damps a periodic graph's swings more.

# A graph of more than so many states is fitted only on its likely ones, whose cheapest walk loses
# at most `SLACK`. If either is raised, the fit sees more states, and takes longer.
SMALL_GRAPH = 20_000
SLACK = 1.99  # in conflicts

TINY = 1e-200  # It keeps double floats above zero.
TINY_SINGLE = 1e-37  # It keeps single floats above zero.
SUMMING_NANOSECONDS = 0.7  # for each arc in a sweep
WALKING_NANOSECONDS = 4  # for each arc that a walk looks at
NEWTON_NANOSECONDS = 500_000  # for each step
NEWTON_NANOSECONDS_PER_STATE = 30  # for each step


class Soft(NamedTuple):
    """Soft multipliers and the states' values, in units of conflicts."""

    multipliers: np.ndarray  # per kind of car
    value: np.ndarray  # per state


def soft_multipliers(whole: Filtered, temperature: float) -> Task[Soft]:
    """Fits the soft multipliers of a graph, starting from its dual-feasible ones."""
    feasible = Soft(
        whole.dual_bound.multipliers / MULTIPLIER_SCALE,
        whole.distances.after[:-1] / MULTIPLIER_SCALE,
    )
    if whole.graph.states <= SMALL_GRAPH:
        return (yield from _fitted(whole.graph, feasible, temperature))
    likely = _likely_states(whole)
    feasible = feasible._replace(value=feasible.value[likely])
    multipliers, value = yield from _fitted(whole.graph.among(likely), feasible, temperature)
    # The other states start from a poor value, which some sweeps over the whole graph correct.
    everywhere = np.full(whole.graph.states, np.median(value) + SLACK)
    everywhere[likely] = value
    value = yield from _Walk(whole.graph, multipliers, everywhere, temperature).settle(WHOLE_SWEEPS)
    return Soft(multipliers, value)


def _likely_states(whole: Filtered) -> np.ndarray:
    """The states that are not much dearer to pass than any that the master LP's solution uses."""
    through = whole.distances.before + whole.distances.after
    flow_states = [arcs // whole.graph.kinds for arcs, _ in whole.flow]
    used = np.concatenate([[0], *flow_states])
    slack = SLACK if whole.dual_bound.value > 0 else 0
    return np.flatnonzero(through <= through[used].max() + slack * MULTIPLIER_SCALE)


def _fitted(graph: Graph, first: Soft, temperature: float) -> Task[Soft]:
    """Fits the multipliers by Newton's method on samples, while the walk cools.

    The gradient is what each kind of car lacks of its share, and the Hessian is the covariance of
    the kinds' counts. A small change can tip a cold walk into other cycles, so the steps need not
    settle. The one whose trial costs least is kept.
    """
    share = graph.demand / graph.cars
    random = random_state(0)
    sweeps = min(max(STATES_PER_STEP // graph.states, FEWEST_SWEEPS), MOST_SWEEPS)
    walkers = np.zeros(WALKERS, np.int64)
    covariance = np.diag(share)
    multipliers, value = first
    best = first
    best_cost = np.inf
    for step in range(NEWTON_STEPS):
        count_work(NEWTON_NANOSECONDS + NEWTON_NANOSECONDS_PER_STATE * graph.states)
        cooled = min(1, step / COOLING_STEPS)
        walk = _Walk(graph, multipliers, value, temperature * FIRST_HEAT ** (1 - cooled))
        value = yield from walk.settle(sweeps)
        counts = walk.sample(walkers, random)
        if step >= FIRST_TRIAL:
            cost = walk.trial(graph.demand, random)
            if cost <= best_cost:
                best = Soft(multipliers, value)
                best_cost = cost
        lack = share - counts.mean(axis=0) / WALK_LENGTH
        covariance = (covariance + np.cov(counts.T) / WALK_LENGTH) / 2
        change = STRIDE * np.linalg.solve(covariance + PULL * np.diag(share), lack)
        change -= change @ share  # A change that is common to all multipliers does nothing.
        shortening = max(1, np.abs(change).max() / LONGEST_STEP)
        multipliers = multipliers + walk.temperature * change / shortening
    return best


class _Odds(NamedTuple):
    """An arc's odds are the product of three factors: for its kind of car, cost and head."""

    kind: np.ndarray  # per kind of car
    cost_row: np.ndarray  # per cost row: the factor for each kind's cost, in lanes
    state: np.ndarray  # per state; and a last 0, which stands for the states that were left out
    lanes: np.ndarray  # scratch, with a lane for each kind of car
    flat: np.ndarray  # a flat view of `lanes`


class _Walk:
    """The random walk on a graph, for some multipliers and a temperature."""

    def __init__(
        self, graph: Graph, multipliers: np.ndarray, value: np.ndarray, temperature: float
    ) -> None:
        self.temperature = temperature
        self._moves = graph.moves
        by_cost = np.exp(-np.arange(graph.moves.cost_rows.max() + 1) / temperature)
        cost_row = np.maximum(by_cost, TINY_SINGLE).astype(np.float32)[graph.moves.cost_rows]
        kind = graph.demand * np.exp((multipliers - multipliers.max()) / temperature)
        state = np.append(np.exp((value.min() - value) / temperature), 0)
        lanes = lane_table((cost_row.shape[1],), np.float64)
        self._odds = _Odds(kind, cost_row, state, lanes, lanes.ravel())

    def settle(self, sweeps: int) -> Task[np.ndarray]:
        """Brings the states' odds into line with the multipliers, and returns their values."""
        odds = self._odds.state[:-1]  # This is a view, so it follows the sweeps.
        summed = np.empty(len(self._moves.row))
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
            return sum(
                _greedy_cost(self._moves, self._odds, cars, cars.copy(), random) for _ in walks
            )

    def sample(self, walkers: np.ndarray, random: np.ndarray) -> np.ndarray:
        """Moves the walkers on from their states, and counts the kinds of car that each takes."""
        counts = np.zeros((len(walkers), len(self._odds.kind)))
        with parallel_work(WALKING_NANOSECONDS * WALK_LENGTH * counts.size):
            _sample(self._moves, self._odds, walkers, random, counts)
        return counts


@kernel
def _sum_up(moves: Moves, odds: _Odds, summed: np.ndarray) -> None:
    """One sweep of power iteration: a state's odds become the sum of those of its arcs.

    The factors for the kind of car and the head are the same throughout a row, so they are
    multiplied once. The sums are divided by the largest, and a part of the old odds is added.

    For example, take two kinds with factors of 1, and heads with odds of 1. A state where both are
    free sums to 2. One where a kind's cost has the factor 0.1 sums to 1.1. They get 1 and 0.55,
    plus the inertia.
    """
    odds.flat[:] = 0
    top = TINY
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
    """Moves each walker on by roulette-wheel draws, and counts its kinds of car after a warm-up.

    Odds of 1, 3 and 2 have the running sums 1, 4 and 6. A ticket is drawn below 6, and one of 2.5
    picks the second kind. A walker that has no arc to take goes back to the start.
    """
    for walker, state in enumerate(walkers):
        for step in range(WARM_UP + WALK_LENGTH):
            heads = moves.heads[moves.row[state]]
            summed = 0.0
            # `odds.flat` first holds the costs' factors, and then the running sum of the odds.
            for block in range(len(odds.lanes)):
                store(
                    odds.lanes, block, doubles(load(odds.cost_row, (moves.cost_row[state], block)))
                )
            for kind, head in enumerate(heads):
                summed += odds.flat[kind] * odds.kind[kind] * odds.state[head]
                odds.flat[kind] = summed
            ticket = uniform(random) * summed
            chosen = 0
            while odds.flat[chosen] < ticket:
                chosen += 1
            counts[walker, chosen] += step >= WARM_UP
            state = signed(heads[chosen]) if summed > 0 else 0
        walkers[walker] = state


@kernel
def _greedy_cost(
    moves: Moves, odds: _Odds, demand: np.ndarray, left: np.ndarray, random: np.ndarray
) -> float:
    """The scaled cost of one walk that takes exactly the demand, which `left` counts down.

    Each step takes the kind of car with the best odds, give or take a random factor of up to 2. The
    odds are multiplied by a power of the share that is left of the kind, so that none runs out
    early. With a power of 10, a kind with 90% left has a third of its full odds.
    """
    state = 0
    cost = 0.0
    for _ in range(int(demand.sum())):
        best = -1.0
        chosen = 0
        for kind, cars in enumerate(left):
            chance = (
                odds.kind[kind] * odds.cost_row[moves.cost_row[state], kind // WIDTH, kind % WIDTH]
            )
            chance *= odds.state[head_of(moves, state, kind)] * (cars / demand[kind]) ** FEEDBACK
            if cars > 0 and chance * (1 + uniform(random)) > best:
                best = chance
                chosen = kind
        left[chosen] -= 1
        cost += scaled_cost(moves, state, chosen)
        state = signed(head_of(moves, state, chosen))
        if state == len(moves.row):  # The walk has left the likely states, so it pays and restarts.
            state = 0
            cost = cost + SLACK * MULTIPLIER_SCALE
    return cost

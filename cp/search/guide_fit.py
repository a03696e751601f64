"""Fits the guide: arc weights under which a random walk meets the demand and target on average.

A walk's *features* are its count of each kind of car, and its cost. Its weight is exp(theta .
features), which is the product of its arcs' weights, and it is drawn in proportion to that. The
*theta* that gives the wanted mean features minimises log Z - theta . wanted, where Z is the summed
weight of all walks. That is the maximum-entropy fit.

The examples have one state and a line of two cars. Kind A has the weight 1, and kind B has 3.
"""

from typing import NamedTuple

import numpy as np

from carseq.clocks.counting import parallel_work
from carseq.jit import helper, kernel
from carseq.jit.casts import signed, unsigned
from carseq.jit.lanes import WIDTH, blocks, in_lanes, lane_table, load, store, zeros_like
from carseq.jit.random import random_state, uniform
from carseq.proof import MULTIPLIER_SCALE
from carseq.walks.guide import Guide
from cp.graph.arcs import Arcs
from cp.graph.pruning import Pruned
from cp.graph.states import Graph
from cp.graph.walks import Task, cheapest_through, completions, in_layers, reduced_costs

# In log weight for each conflict. With more, the first weights favour low reduced costs more.
SHARPNESS = 6.0
PULL = 0.01  # towards the first weights, which keeps the minimum finite. More makes a looser fit.
MAX_NEWTON_STEPS = 25  # With more, a slow fit goes on for longer.
SAMPLED_WALKS = 400  # for each Hessian. With more, it is truer, and takes longer.
SETTLED = 0.05  # the Newton decrement below which a beam gains nothing. More ends the fit sooner.
LONGEST_STEP = 3  # in any one log weight. Further out, the sampled Hessian misleads.
SHRINKS = (1, 0.3, 0.1, 0.02)  # the shares of a step that are tried in turn, until one gains
# It is added to each feature's variance. With more, the beam minds the wrong cars left less.
VARIANCE_FLOOR = 0.15

# These keep the sums clear of subnormal floats, which are slow.
TINY = 1e-300
NEGLIGIBLE = 1e-150  # A smaller share of a layer's largest sum counts as none.
LEAST_LOG_WEIGHT = -200  # of an arc, against the heaviest

BYTES_PER_FEATURE = 4
BYTES_PER_CELL = 40  # for each layer and state, beside the features
WORK_PER_EXPECTED_ARC = 10  # An arc's features take as long as so many plain visits to it.
SAMPLING_NANOSECONDS = 80  # for each car


class Sums(NamedTuple):
    """The summed weights of the completions. A *layer* is for one number of cars still to come."""

    weight: np.ndarray  # per arc
    table: np.ndarray  # by layer and state
    scale: np.ndarray  # per layer: what it was divided by, so that its largest sum is 1


def guide_bytes(graph: Graph, arcs: Arcs) -> int:
    """About how much memory a guide on these arcs takes."""
    features = len(graph.demand) + 1
    per_cell = BYTES_PER_FEATURE * WIDTH * blocks(features) + BYTES_PER_CELL
    return (graph.cars + 1) * arcs.states * per_cell


def fit_guide(graph: Graph, pruned: Pruned, option_count: int) -> Task[Guide | None]:
    """The guide on the pruned arcs; None if they have no walk within their target."""
    arcs = pruned.arcs
    reduced = reduced_costs(arcs, pruned.multipliers)
    allowance = pruned.target * MULTIPLIER_SCALE - int(pruned.multipliers @ graph.demand)
    cost_to_go = yield from completions(arcs, reduced, graph.cars)
    if cost_to_go[-1, 0] > allowance:
        return None
    may_end = (yield from cheapest_through(arcs, reduced, cost_to_go)).end <= allowance
    wanted = np.append(graph.demand, pruned.target).astype(float)
    first_theta = SHARPNESS * np.append(pruned.multipliers / MULTIPLIER_SCALE, -1)
    theta, sums, covariance = yield from _newton(arcs, may_end, graph.cars, wanted, first_theta)

    # In the covariance's eigenbasis the features are uncorrelated, so their penalties just add up.
    variance, basis = np.linalg.eigh(covariance)
    step = in_lanes(basis, np.float32)
    expected = lane_table((graph.cars + 1, arcs.states, step.shape[1]), np.float32)
    work = WORK_PER_EXPECTED_ARC * len(reduced)
    yield from in_layers(_expect, graph.cars, work, arcs, sums, step, expected)
    # A completion is taken to have a share of the variance that goes with its length.
    share_left = np.arange(1, graph.cars + 2)[:, None] / graph.cars
    precision = 0.5 / (np.maximum(variance, 0) * share_left + VARIANCE_FLOOR)
    return Guide(
        covers=np.isin(np.arange(option_count), graph.options),
        kind_of=graph.kind_of,
        demand=graph.demand,
        first_arc=arcs.first,
        head=arcs.head,
        kind=arcs.kind,
        cost=arcs.cost,
        log_weight=_log_weights(arcs, theta).astype(np.float32),
        reduced_cost=reduced,
        cost_to_go=cost_to_go,
        allowance=allowance,
        log_completions=np.log(sums.table + TINY).astype(np.float32),
        expected=expected,
        precision=in_lanes(precision, np.float32),
        step=step,
        wanted=in_lanes(wanted @ basis, np.float32),
    )


def _log_weights(arcs: Arcs, theta: np.ndarray) -> np.ndarray:
    return theta[arcs.kind] + theta[-1] * arcs.cost


def _newton(
    arcs: Arcs, may_end: np.ndarray, cars: int, wanted: np.ndarray, first_theta: np.ndarray
) -> Task[tuple[np.ndarray, Sums, np.ndarray]]:
    """Minimises log Z - theta . wanted. Returns theta, its sums, and the features' covariance.

    The gradient is exact. The Hessian is that covariance, which comes from samples.
    """

    def evaluate(theta: np.ndarray) -> Task[tuple[float, Sums]]:
        logs = _log_weights(arcs, theta)
        weight = np.exp(np.maximum(logs - logs.max(), LEAST_LOG_WEIGHT))
        sums = Sums(weight, np.empty((cars + 1, arcs.states)), np.ones(cars + 1))
        sums.table[0] = may_end
        yield from in_layers(_sum_up, cars, len(weight), arcs, sums)
        log_total = np.log(sums.table[-1, 0] + TINY) + np.log(sums.scale).sum() + cars * logs.max()
        penalty = PULL / 2 * ((theta - first_theta) ** 2).sum()
        return log_total - theta @ wanted + penalty, sums

    random = random_state(0)
    theta = first_theta
    value, sums = yield from evaluate(theta)
    for _ in range(MAX_NEWTON_STEPS):
        mean = yield from _mean_features(arcs, sums, len(wanted))
        samples = np.zeros((SAMPLED_WALKS, len(wanted)))
        with parallel_work(SAMPLING_NANOSECONDS * SAMPLED_WALKS * cars):
            _sample(arcs, sums, random, samples)
        covariance = np.cov(samples.T)
        gradient = mean - wanted + PULL * (theta - first_theta)
        step = np.linalg.solve(covariance + 2 * PULL * np.eye(len(wanted)), -gradient)
        if -gradient @ step < SETTLED:
            break
        step /= max(1, np.abs(step).max() / LONGEST_STEP)
        for shrink in SHRINKS:
            trial = theta + shrink * step
            trial_value, trial_sums = yield from evaluate(trial)
            if trial_value < value:
                theta = trial
                value = trial_value
                sums = trial_sums
                break
        else:  # No share of the step gains.
            break
    return theta, sums, covariance


def _mean_features(arcs: Arcs, sums: Sums, features: int) -> Task[np.ndarray]:
    """A random walk's mean count of each kind of car, and last its mean cost."""
    cars = len(sums.table) - 1
    uses = np.zeros(len(arcs.cost))
    presence = np.zeros((2, arcs.states))
    presence[0, 0] = 1 / max(sums.table[-1, 0], TINY)
    yield from in_layers(_count_uses, cars, len(uses), arcs, sums, presence, uses)
    by_kind = np.bincount(arcs.kind, uses, features - 1)
    return np.append(by_kind, uses @ arcs.cost)


@kernel
def _sum_up(arcs: Arcs, sums: Sums, first: int, last: int) -> None:
    """The backward pass, which fills in the layers `first` to `last` of the sums.

    A state's sum is, over its arcs, the weight times the head's sum with one car fewer. Each layer
    is then divided by its largest sum, so that long lines do not overflow.

    In the example, each layer sums to 1 + 3, and is stored as 1 with a scale of 4. So Z is 16.
    """
    for left in range(first, last + 1):
        later = sums.table[left - 1]
        now = sums.table[left]
        top = TINY
        for state in range(len(now)):
            summed = 0.0
            for arc in range(unsigned(arcs.first[state]), unsigned(arcs.first[state + 1])):
                summed += sums.weight[arc] * later[arcs.head[arc]]
            now[state] = summed
            top = max(top, summed)
        sums.scale[left] = top
        for state in range(len(now)):
            now[state] = now[state] / top if now[state] > NEGLIGIBLE * top else 0.0


@kernel
def _count_uses(
    arcs: Arcs, sums: Sums, presence: np.ndarray, uses: np.ndarray, first: int, last: int
) -> None:
    """The forward pass, which adds up each arc's chance of placing the cars `first` to `last`.

    The two rows of `presence` take turns to hold the chance of being in each state, divided by the
    state's sum. An arc's chance is its tail's presence, times its weight, times its head's sum.

    In the example, each position adds 1/4 to the uses of A and 3/4 to those of B.
    """
    for placed in range(first, last + 1):
        before = presence[(placed - 1) % 2]
        after = presence[placed % 2]
        later = sums.table[-1 - placed]
        rescale = 1 / sums.scale[-placed]
        after[:] = 0
        for arc in range(len(uses)):
            head = arcs.head[arc]
            flow = before[arcs.tail[arc]] * sums.weight[arc] * rescale
            after[head] += flow
            uses[arc] += flow * later[head]
        for state in range(len(after)):
            after[state] = after[state] if later[state] > 0 and after[state] > NEGLIGIBLE else 0.0


@helper
def _share(arcs: Arcs, sums: Sums, left: int, arc: int) -> float:
    """The arc's part of its tail's sum with `left` cars to come, before that was rescaled."""
    return sums.weight[arc] * sums.table[left - 1, arcs.head[arc]]


@kernel
def _sample(arcs: Arcs, sums: Sums, random: np.ndarray, samples: np.ndarray) -> None:
    """Draws a walk for each row of `samples`, and counts its features there.

    Each step draws a ticket below the state's sum, and takes the arcs' shares off it until it is
    used up. In the example the sum is 4. A ticket of 2.5 outlasts A's share of 1, and so picks B.
    """
    for features in samples:
        state = 0
        for left in range(len(sums.table) - 1, 0, -1):
            ticket = uniform(random) * sums.table[left, state] * sums.scale[left]
            if ticket <= 0:
                break
            arc = signed(arcs.first[state])
            last = signed(arcs.first[state + 1]) - 1
            while arc < last and (ticket := ticket - _share(arcs, sums, left, arc)) > 0:
                arc += 1
            features[arcs.kind[arc]] += 1
            features[-1] += arcs.cost[arc]
            state = arcs.head[arc]


@kernel
def _expect(
    arcs: Arcs, sums: Sums, step: np.ndarray, expected: np.ndarray, first: int, last: int
) -> None:
    """Fills in the mean features of each state's completions, in the layers `first` to `last`.

    They are the mean, by the arcs' shares, of an arc's own features plus its head's with one car
    fewer. `step` has the features of each kind of car, and last those of a unit of cost.

    In the example, the last car is 1/4 of an A and 3/4 of a B. The last two are twice that.
    """
    for left in range(first, last + 1):
        for state in range(expected.shape[1]):
            summed = sums.table[left, state] * sums.scale[left]
            for block in range(expected.shape[2] if summed > 0 else 0):
                mean = zeros_like(step)
                per_cost = load(step, (len(step) - 1, block))
                for arc in range(arcs.first[state], arcs.first[state + 1]):
                    used = load(step, (arcs.kind[arc], block)) + per_cost * arcs.cost[arc]
                    later = load(expected, (left - 1, arcs.head[arc], block))
                    mean += (used + later) * (_share(arcs, sums, left, arc) / summed)
                store(expected, (left, state, block), mean)

"""Fits the guide: arc weights under which a random walk meets the demand and target on average."""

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

SHARPNESS = 6.0  # how strongly the first weights follow the multipliers
PULL = 0.01  # towards the first weights; it keeps the minimum finite
MAX_NEWTON_STEPS = 25
SAMPLED_WALKS = 400
VARIANCE_FLOOR = 0.15
SETTLED = 0.05  # the Newton decrement below which a beam gains nothing
LONGEST_STEP = 3  # in any one log weight; the sampled Hessian misleads further out
SHRINKS = (1, 0.3, 0.1, 0.02)
TINY, NEGLIGIBLE = 1e-300, 1e-150  # both keep the sums clear of subnormal floats, which are slow
BYTES_PER_CELL = 40  # beside the features
WORK_PER_EXPECTED_ARC = 10
SAMPLING_NANOSECONDS = 80  # for each car


class Sums(NamedTuple):
    """The summed weight of the completions per layer and state, each layer rescaled."""

    weight: np.ndarray  # per arc
    table: np.ndarray
    scale: np.ndarray  # per layer


def guide_bytes(graph: Graph, arcs: Arcs) -> int:
    per_cell = 4 * WIDTH * blocks(len(graph.demand) + 1) + BYTES_PER_CELL
    return (graph.cars + 1) * arcs.states * per_cell


def fit_guide(graph: Graph, pruned: Pruned, option_count: int) -> Task[Guide | None]:
    """None if the pruned graph has no walk within the target."""
    arcs, reduced = pruned.arcs, reduced_costs(pruned.arcs, pruned.multipliers)
    allowance = pruned.target * MULTIPLIER_SCALE - int(pruned.multipliers @ graph.demand)
    cost_to_go = yield from completions(arcs, reduced, graph.cars)
    if cost_to_go[-1, 0] > allowance:
        return None
    ends = (yield from cheapest_through(arcs, reduced, cost_to_go)).end <= allowance
    wanted = np.append(graph.demand, pruned.target).astype(float)
    first = SHARPNESS * np.append(pruned.multipliers / MULTIPLIER_SCALE, -1)
    theta, sums, covariance = yield from _newton(arcs, ends, graph.cars, wanted, first)
    variance, basis = np.linalg.eigh(covariance)
    step = in_lanes(basis, np.float32)
    expected = lane_table((graph.cars + 1, arcs.states, step.shape[1]), np.float32)
    yield from in_layers(
        _expect, graph.cars, WORK_PER_EXPECTED_ARC * len(reduced), arcs, sums, step, expected
    )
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
    arcs: Arcs, ends: np.ndarray, cars: int, wanted: np.ndarray, first: np.ndarray
) -> Task[tuple[np.ndarray, Sums, np.ndarray]]:
    """Minimises log Z - theta . wanted. The gradient is exact; the Hessian is from samples."""

    def evaluate(theta: np.ndarray) -> Task[tuple[float, Sums]]:
        logs = _log_weights(arcs, theta)
        weight = np.exp(np.maximum(logs - logs.max(), -200))
        sums = Sums(weight, np.empty((cars + 1, arcs.states)), np.ones(cars + 1))
        sums.table[0] = ends
        yield from in_layers(_sum_up, cars, len(weight), arcs, sums)
        log_total = np.log(sums.table[-1, 0] + TINY) + np.log(sums.scale).sum() + cars * logs.max()
        return log_total - theta @ wanted + PULL / 2 * ((theta - first) ** 2).sum(), sums

    theta, random = first, random_state(0)
    value, sums = yield from evaluate(theta)
    for _ in range(MAX_NEWTON_STEPS):
        mean = yield from _mean_features(arcs, sums, len(wanted))
        samples = np.zeros((SAMPLED_WALKS, len(wanted)))
        with parallel_work(SAMPLING_NANOSECONDS * SAMPLED_WALKS * cars):
            _sample(arcs, sums, random, samples)
        covariance = np.cov(samples.T)
        gradient = mean - wanted + PULL * (theta - first)
        step = np.linalg.solve(covariance + 2 * PULL * np.eye(len(wanted)), -gradient)
        if -gradient @ step < SETTLED:
            break
        step /= max(1, np.abs(step).max() / LONGEST_STEP)
        for shrink in SHRINKS:
            trial_value, trial_sums = yield from evaluate(theta + shrink * step)
            if trial_value < value:
                theta, value, sums = theta + shrink * step, trial_value, trial_sums
                break
        else:
            break
    return theta, sums, covariance


def _mean_features(arcs: Arcs, sums: Sums, features: int) -> Task[np.ndarray]:
    uses, presence = np.zeros(len(arcs.cost)), np.zeros((2, arcs.states))
    presence[0, 0] = 1 / max(sums.table[-1, 0], TINY)
    yield from in_layers(_count_uses, len(sums.table) - 1, len(uses), arcs, sums, presence, uses)
    return np.append(np.bincount(arcs.kind, uses, features - 1), uses @ arcs.cost)


@kernel
def _sum_up(arcs: Arcs, sums: Sums, first: int, last: int) -> None:
    for left in range(first, last + 1):
        later, now, top = sums.table[left - 1], sums.table[left], TINY
        for state in range(len(now)):
            summed = 0.0
            for arc in range(unsigned(arcs.first[state]), unsigned(arcs.first[state + 1])):
                summed += sums.weight[arc] * later[arcs.head[arc]]
            now[state], top = summed, max(top, summed)
        sums.scale[left] = top
        for state in range(len(now)):
            now[state] = now[state] / top if now[state] > NEGLIGIBLE * top else 0.0


@kernel
def _count_uses(
    arcs: Arcs, sums: Sums, presence: np.ndarray, uses: np.ndarray, first: int, last: int
) -> None:
    """`presence` is the chance of being in a state, divided by its summed completions."""
    for placed in range(first, last + 1):
        before, after = presence[(placed - 1) % 2], presence[placed % 2]
        later, rescale = sums.table[-1 - placed], 1 / sums.scale[-placed]
        after[:] = 0
        for arc in range(len(uses)):
            head, flow = arcs.head[arc], before[arcs.tail[arc]] * sums.weight[arc] * rescale
            after[head] += flow
            uses[arc] += flow * later[head]
        for state in range(len(after)):
            after[state] = after[state] if later[state] > 0 and after[state] > NEGLIGIBLE else 0.0


@helper
def _share(arcs: Arcs, sums: Sums, left: int, arc: int) -> float:
    return sums.weight[arc] * sums.table[left - 1, arcs.head[arc]]


@kernel
def _sample(arcs: Arcs, sums: Sums, random: np.ndarray, samples: np.ndarray) -> None:
    for features in samples:
        state = 0
        for left in range(len(sums.table) - 1, 0, -1):
            ticket = uniform(random) * sums.table[left, state] * sums.scale[left]
            if ticket <= 0:
                break
            arc, last = signed(arcs.first[state]), signed(arcs.first[state + 1]) - 1
            while arc < last and (ticket := ticket - _share(arcs, sums, left, arc)) > 0:
                arc += 1
            features[arcs.kind[arc]] += 1
            features[-1] += arcs.cost[arc]
            state = arcs.head[arc]


@kernel
def _expect(
    arcs: Arcs, sums: Sums, step: np.ndarray, expected: np.ndarray, first: int, last: int
) -> None:
    for left in range(first, last + 1):
        for state in range(expected.shape[1]):
            summed = sums.table[left, state] * sums.scale[left]
            for block in range(expected.shape[2] if summed > 0 else 0):
                mean, per_cost = zeros_like(step), load(step, (len(step) - 1, block))
                for arc in range(arcs.first[state], arcs.first[state + 1]):
                    used = load(step, (arcs.kind[arc], block)) + per_cost * arcs.cost[arc]
                    later = load(expected, (left - 1, arcs.head[arc], block))
                    mean += (used + later) * (_share(arcs, sums, left, arc) / summed)
                store(expected, (left, state, block), mean)

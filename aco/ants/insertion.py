"""Dynamic construction (section 3.5): choosing a place inside an ant's line by what a car would
cost there.
"""

from typing import NamedTuple

import numpy as np

from aco.ants.choice import NEGLIGIBLE, ChoiceParameters, roulette
from aco.ants.pheromone import TrailTables, layer, wear
from aco.ants.prefixes import Prefixes, car_at, cars_left
from aco.ants.problem import CAPACITY, FIRST_START, WEIGHT, WINDOW, AntProblem
from carseq.jit import helper
from carseq.jit.casts import signed, single, unsigned
from carseq.jit.lanes import WIDTH, lane_table, load, total, zeros_like
from carseq.jit.random import below, uniform

MAX_REMEDIES = 256
CONDITIONS = HAS_CONFLICT, ALL_BLOCKED = range(2)
TALLIES = ATTEMPTS, SUCCESSES = range(2)
PROGRESS = CONFLICTED, SCANNED, REMEDIES = range(3)


class Insertions(NamedTuple):
    """A *remedy* is a cut where a car without options would remove a conflict.

    Remedies are evaluated once, so that a class that fits none is turned down at little cost.
    """

    near_conflict: np.ndarray  # ant, cut
    untried: np.ndarray  # ant, class
    progress: np.ndarray  # ant, one of PROGRESS
    base: np.ndarray  # ant, remedy; the last is scratch for any cut
    extra: np.ndarray  # ant, remedy, lanes of options: what each option adds to the base
    delta: np.ndarray  # scratch per position, as are the next two
    interest: np.ndarray
    score: np.ndarray
    tally: np.ndarray  # one of CONDITIONS, one of TALLIES
    always: bool
    phi_conflict: float
    phi_blocked: float
    reach: int


def make_insertions(
    problem: AntProblem, ants: int, always: bool, chances: tuple[float, float], reach: int
) -> Insertions:
    phi_conflict, phi_blocked = chances
    remedies = MAX_REMEDIES + 1 if always or phi_conflict or phi_blocked else 0
    delta, score = np.zeros((2, max(reach, problem.margin) + 1), np.float32)
    return Insertions(
        near_conflict=np.zeros((ants, problem.cars + 1), np.bool_),
        untried=np.ones((ants, len(problem.colour)), np.bool_),
        progress=np.zeros((ants, len(PROGRESS)), np.int64),
        base=np.zeros((ants, remedies)),
        extra=lane_table((ants, remedies, problem.stations.shape[1]), np.float32),
        delta=delta,
        interest=np.zeros(len(score)),
        score=score,
        tally=np.zeros((len(CONDITIONS), len(TALLIES)), np.int64),
        always=always,
        phi_conflict=float(phi_conflict),
        phi_blocked=float(phi_blocked),
        reach=reach,
    )


@helper
def forget_conflicts(insertions: Insertions, ant: int) -> None:
    for cut in range(insertions.near_conflict.shape[1]):
        insertions.near_conflict[ant, cut] = False
    for item in range(insertions.progress.shape[1]):
        insertions.progress[ant, item] = 0


@helper
def note_conflict(insertions: Insertions, ant: int, position: int, window: int) -> None:
    insertions.progress[ant, CONFLICTED] = 1
    for cut in range(max(0, position - window + 2), position + 1):
        insertions.near_conflict[ant, cut] = True


@helper
def random_class(
    prefixes: Prefixes, among: np.ndarray, ant: int, random: np.ndarray, any_class: bool
) -> int:
    """One of the classes that have cars left, each as likely as the next; -1 if there is none."""
    count = 0
    for car in range(len(among)):
        count += (any_class | among[car]) & (cars_left(prefixes, ant, car) > 0)
    skip = below(random, count)
    for car in range(len(among) if count else 0):
        skip -= (any_class | among[car]) & (cars_left(prefixes, ant, car) > 0)
        if skip < 0:
            return car
    return -1


@helper
def _evaluate_cut(
    problem: AntProblem,
    prefixes: Prefixes,
    insertions: Insertions,
    ant: int,
    length: int,
    cut: int,
    slot: int,
) -> None:
    """What an insertion at the cut adds to the cost: a base, and an extra for each option."""
    base = 0.0
    for option in range(problem.needs.shape[1]):
        block, lane, column = unsigned(option // WIDTH), unsigned(option % WIDTH), unsigned(option)
        station = problem.stations[:, block, lane]
        window = int(station[WINDOW])
        first = max(cut - window + 1, int(station[FIRST_START]))
        excess, without, extra = -int(station[CAPACITY]), 0, 0  # of the p - 1 cars from `start`
        for position in range(first, first + window - 1):
            excess += problem.needs[car_at(problem, prefixes, ant, position), column]
        for start in range(first, min(cut, length - window + 1) + 1):
            pushed_out = problem.needs[car_at(problem, prefixes, ant, start + window - 1), column]
            cost = min(max(excess, 0), problem.most)
            was_cut = start < cut and start + window <= length
            without += cost - was_cut * min(max(excess + pushed_out, 0), problem.most)
            extra += min(max(excess + 1, 0), problem.most) - cost
            excess += pushed_out
            excess -= problem.needs[car_at(problem, prefixes, ant, start), column]
        base += station[WEIGHT] * without
        insertions.extra[ant, slot, block, lane] = station[WEIGHT] * extra
    insertions.base[ant, slot] = base


@helper
def _delta_in(problem: AntProblem, insertions: Insertions, ant: int, slot: int, car: int) -> float:
    extra = zeros_like(insertions.extra)
    for block in range(insertions.extra.shape[2]):
        extra += load(insertions.extra, (ant, slot, block)) * load(
            problem.needs_by_class, (car, block)
        )
    return insertions.base[ant, slot] + total(extra)


@helper
def delta_at(
    problem: AntProblem,
    prefixes: Prefixes,
    insertions: Insertions,
    ant: int,
    length: int,
    cut: int,
    car: int,
) -> float:
    _evaluate_cut(problem, prefixes, insertions, ant, length, cut, signed(MAX_REMEDIES))
    return _delta_in(problem, insertions, ant, MAX_REMEDIES, car)


@helper
def best_remedy(
    problem: AntProblem, prefixes: Prefixes, insertions: Insertions, ant: int, length: int, car: int
) -> float:
    """The least that the class would add at any cut, if that is below zero; else zero."""
    progress, near_conflict, least = insertions.progress[ant], insertions.near_conflict[ant], 0.0
    final = max(0, length - problem.margin + 1)  # later cuts still depend on the cars to come
    for cut in range(progress[SCANNED], final):
        if near_conflict[cut]:
            slot = progress[REMEDIES] % MAX_REMEDIES
            _evaluate_cut(problem, prefixes, insertions, ant, length, cut, slot)
            progress[REMEDIES] += insertions.base[ant, slot] < 0
    progress[SCANNED] = final
    for slot in range(unsigned(min(progress[REMEDIES], MAX_REMEDIES))):
        least = min(least, _delta_in(problem, insertions, ant, slot, car))
    for cut in range(final, length):
        if near_conflict[cut]:
            least = min(least, delta_at(problem, prefixes, insertions, ant, length, cut, car))
    return least


@helper
def _fill_interest(
    line: np.ndarray, trails: TrailTables, cuts: tuple[int, int], car: int, interest: np.ndarray
) -> None:
    """Fills in each cut's *interest* (eq. 3.8): the trail that the car would have there, less that
    of the car which is there now.
    """
    first, length = cuts
    interest[:] = 0
    for distance in range(1, trails.horizon + 1):
        pairs = trails.values[layer(trails, distance)]
        with_car = pairs[car]
        for cut in range(max(first, distance), length + 1):
            before = unsigned(line[unsigned(cut - distance)])
            interest[unsigned(cut - first)] += with_car[before]
            if cut < length:
                interest[unsigned(cut - first)] -= pairs[unsigned(line[unsigned(cut)]), before]
        for cut in range(first, length - distance + 1):
            pushed = unsigned(line[unsigned(cut + distance - 1)])
            interest[unsigned(cut - first)] += with_car[pushed]
            if cut + distance < length:
                after = unsigned(line[unsigned(cut + distance)])
                interest[unsigned(cut - first)] -= pairs[unsigned(line[unsigned(cut)]), after]


@helper
def choose_cut(
    problem: AntProblem,
    prefixes: Prefixes,
    trails: TrailTables,
    choice: ChoiceParameters,
    insertions: Insertions,
    random: np.ndarray,
    ant: int,
    cuts: tuple[int, int],
    car: int,
    least: float,
) -> tuple[int, float]:
    """Eq. 3.7: one of `cuts`, the last of which is the line's end, and what inserting there adds.

    `least` is the least that any of them adds if that is known, and infinite if not.
    """
    first, length = cuts
    deltas, scores = insertions.delta[: length - first + 1], insertions.score[: length - first + 1]
    all_evaluated, greedy, keenest, best = least == np.inf, uniform(random) < choice.q0, -np.inf, 0
    interest = insertions.interest[: len(scores)]
    _fill_interest(prefixes.line[ant, problem.margin :], trails, cuts, car, interest)
    for k in range(len(scores)):
        scores[k] = interest[k]
        keenest = max(keenest, scores[k])
        if all_evaluated:
            deltas[k] = delta_at(problem, prefixes, insertions, ant, length, first + k, car)
            least = min(least, deltas[k])
    too_dull = -np.inf  # an interest below this cannot beat the best cut so far
    for k in range(len(scores)):
        if scores[k] < too_dull:
            continue
        # Like eq. 3.9, 1 / (1 + the shortfall from the best); the trail's unit is tau0.
        scores[k] = -choice.alpha * np.log2(single(1 + (keenest - scores[k]) / trails.tau0))
        if k and scores[k] < scores[best] - (0 if greedy else NEGLIGIBLE):
            continue  # conflicts can only lower a score, so this cut need not be evaluated
        if not all_evaluated:
            deltas[k] = delta_at(problem, prefixes, insertions, ant, length, first + k, car)
        scores[k] -= choice.beta * np.log2(single(1 + max(0, deltas[k] - least)))
        if k == 0 or scores[k] > scores[best]:
            best = k
            if greedy and choice.alpha > 0:
                too_dull = keenest - 1.001 * trails.tau0 * np.exp2(-scores[k] / choice.alpha)
    best = best if greedy else roulette(scores, scores[best], random)
    return first + best, deltas[best]


@helper
def shift_in(
    problem: AntProblem,
    prefixes: Prefixes,
    trails: TrailTables,
    choice: ChoiceParameters,
    ant: int,
    length: int,
    cut: int,
    car: int,
) -> None:
    """Puts the car into the line, with the local update on both sides (figure 3.10)."""
    line = prefixes.line[ant, problem.margin :]
    for position in range(length, cut, -1):
        line[position] = line[position - 1]
    line[cut] = car
    for position in range(max(0, cut - trails.horizon), min(length, cut + trails.horizon) + 1):
        if position != cut:
            wear(trails, abs(position - cut), car, line[position], choice.rho_local)

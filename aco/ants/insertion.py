"""Dynamic construction (section 3.5): choosing where to insert a car into an ant's prefix.

A cut is judged by its *delta*, which is what the insertion adds to the cost of the prefix's full
windows, and by its *interest*, which is what the insertion gains in trail.

A delta is linear in the car's options. It is a *base*, for a car without options, plus an *extra*
for each option that the car has. So a cut is evaluated once, and then serves for every class.

For example, take the ratio 1/2 and the prefix 1 1 0, where 1 is a car with the option. At cut 1, a
car without the option gives 1 0 1 0 and removes the conflict, so the base is -1. A car with it
gives 1 1 1 0, which has one conflict more than the prefix, so the extra is 2.
"""

from typing import NamedTuple

import numpy as np

from aco import parts
from aco.ants.choice import NEGLIGIBLE, ChoiceParameters, roulette
from aco.ants.pheromone import TrailTables, layer, wear
from aco.ants.prefixes import Prefixes, car_at, cars_left
from aco.ants.problem import CAPACITY, FIRST_START, WEIGHT, WINDOW, AntProblem
from carseq.jit import helper
from carseq.jit.casts import signed, single, unsigned
from carseq.jit.lanes import WIDTH, lane_table, load, total, zeros_like
from carseq.jit.random import below, uniform

# An ant keeps so many remedies, and then overwrites the oldest. More make each try slower.
MAX_REMEDIES = 256

# The rows of `Insertions.tally`: the thesis's two conditions for trying an insertion.
HAS_CONFLICT = 0
ALL_BLOCKED = 1
CONDITIONS = 2
# The columns of a tally.
ATTEMPTS = 0
SUCCESSES = 1
TALLY_COLUMNS = 2
# The columns of `Insertions.progress`.
CONFLICTED = 0  # 1 if the prefix has a conflict.
SCANNED = 1  # The cuts before this one have been searched for remedies.
REMEDIES = 2  # How many have been found.
PROGRESS_COLUMNS = 3


class Insertions(NamedTuple):
    """The tables and settings for insertions.

    A *remedy* is a cut where a car without options would remove a conflict. Each is evaluated once
    and kept in a *slot*, so that a class that fits none is turned down at little cost. One more
    slot, the last, is for any other cut.
    """

    near_conflict: np.ndarray  # ant, cut: whether it lies inside an overloaded window
    untried: np.ndarray  # ant, class: whether it has not yet failed to remove a conflict
    progress: np.ndarray  # ant, one of the PROGRESS_COLUMNS
    base: np.ndarray  # ant, slot
    extra: np.ndarray  # ant, slot, lanes of options
    delta: np.ndarray  # per cut of the choice at hand
    interest: np.ndarray  # per cut of the choice at hand
    score: np.ndarray  # per cut of the choice at hand
    tally: np.ndarray  # one of the CONDITIONS, one of the TALLY_COLUMNS
    always: bool  # whether every car is inserted
    phi_conflict: float  # the chance of a try while the prefix has a conflict
    phi_blocked: float  # the chance of a try when every class conflicts
    reach: int  # how far back a car may be inserted


def make_insertions(problem: AntProblem, ants: int, construction: parts.Construction) -> Insertions:
    """The tables for so many ants. A construction that never inserts gets no slots."""
    always = False
    phi_conflict = 0.0
    phi_blocked = 0.0
    reach = 0
    if isinstance(construction, parts.Dynamic):
        reach = min(construction.reach, problem.cars)
        if isinstance(construction, parts.Mixed):
            phi_conflict = construction.phi_conflict
            phi_blocked = construction.phi_blocked
        else:
            always = reach > 0
    may_insert = always or phi_conflict > 0 or phi_blocked > 0
    slots = MAX_REMEDIES + 1 if may_insert else 0
    most_cuts = max(reach, problem.margin) + 1
    return Insertions(
        near_conflict=np.zeros((ants, problem.cars + 1), np.bool_),
        untried=np.ones((ants, len(problem.colour)), np.bool_),
        progress=np.zeros((ants, PROGRESS_COLUMNS), np.int64),
        base=np.zeros((ants, slots)),
        extra=lane_table((ants, slots, problem.shape.option_blocks), np.float32),
        delta=np.zeros(most_cuts, np.float32),
        interest=np.zeros(most_cuts),
        score=np.zeros(most_cuts, np.float32),
        tally=np.zeros((CONDITIONS, TALLY_COLUMNS), np.int64),
        always=always,
        phi_conflict=phi_conflict,
        phi_blocked=phi_blocked,
        reach=reach,
    )


@helper
def forget_conflicts(insertions: Insertions, ant: int) -> None:
    """Clears the ant's conflicts and remedies."""
    for cut in range(insertions.near_conflict.shape[1]):
        insertions.near_conflict[ant, cut] = False
    for item in range(insertions.progress.shape[1]):
        insertions.progress[ant, item] = 0


@helper
def note_conflict(insertions: Insertions, ant: int, position: int, window: int) -> None:
    """Marks the cuts inside the overloaded window of this length that ends at the position."""
    insertions.progress[ant, CONFLICTED] = 1
    for cut in range(max(0, position - window + 2), position + 1):
        insertions.near_conflict[ant, cut] = True


@helper
def random_class(
    prefixes: Prefixes, among: np.ndarray, ant: int, random: np.ndarray, any_class: bool
) -> int:
    """Draws evenly among the classes that have cars left, or returns -1 if there is none. Unless
    `any_class` is set, only those that are marked in `among` count."""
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
    """Stores the base and the extras of an insertion at the cut, in one of the ant's slots.

    Each window that would hold the new car has p - 1 old cars. It takes the place of an old window
    with those and one more, which is pushed out. The loop slides along these windows, and `excess`
    is how far the p - 1 cars from `start` on are over the capacity.
    """
    base = 0.0
    for option in range(problem.needs.shape[1]):
        block = unsigned(option // WIDTH)
        lane = unsigned(option % WIDTH)
        column = unsigned(option)
        station = problem.stations[:, block, lane]
        window = int(station[WINDOW])
        first = max(cut - window + 1, int(station[FIRST_START]))
        excess = -int(station[CAPACITY])
        base_units = 0
        extra_units = 0
        for position in range(first, first + window - 1):
            excess += problem.needs[car_at(problem, prefixes, ant, position), column]
        for start in range(first, min(cut, length - window + 1) + 1):
            pushed_out = problem.needs[car_at(problem, prefixes, ant, start + window - 1), column]
            cost = min(max(excess, 0), problem.window_cap)
            # The old window is lost only if it was full, and the cut lies inside it.
            was_cut = start < cut and start + window <= length
            base_units += cost - was_cut * min(max(excess + pushed_out, 0), problem.window_cap)
            extra_units += min(max(excess + 1, 0), problem.window_cap) - cost
            excess += pushed_out
            excess -= problem.needs[car_at(problem, prefixes, ant, start), column]
        base += station[WEIGHT] * base_units
        insertions.extra[ant, slot, block, lane] = station[WEIGHT] * extra_units
    insertions.base[ant, slot] = base


@helper
def _delta_in(problem: AntProblem, insertions: Insertions, ant: int, slot: int, car: int) -> float:
    """The delta of the class at the cut that is stored in the slot."""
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
    """What inserting the class at the cut adds to the cost of a prefix of `length` cars."""
    _evaluate_cut(problem, prefixes, insertions, ant, length, cut, signed(MAX_REMEDIES))
    return _delta_in(problem, insertions, ant, MAX_REMEDIES, car)


@helper
def best_remedy(
    problem: AntProblem, prefixes: Prefixes, insertions: Insertions, ant: int, length: int, car: int
) -> float:
    """The least delta that the class has at any cut, if that is below zero, and otherwise zero.

    The deltas of cuts that lie a whole window behind the end no longer change, so the remedies
    among them are kept. Later cuts still depend on the cars to come, and are evaluated each time.
    """
    progress = insertions.progress[ant]
    near_conflict = insertions.near_conflict[ant]
    least = 0.0
    first_unsettled = max(0, length - problem.margin + 1)
    for cut in range(progress[SCANNED], first_unsettled):
        if near_conflict[cut]:
            slot = progress[REMEDIES] % MAX_REMEDIES
            _evaluate_cut(problem, prefixes, insertions, ant, length, cut, slot)
            # The slot is used again unless this cut is a remedy.
            progress[REMEDIES] += insertions.base[ant, slot] < 0
    progress[SCANNED] = first_unsettled
    for slot in range(unsigned(min(progress[REMEDIES], MAX_REMEDIES))):
        least = min(least, _delta_in(problem, insertions, ant, slot, car))
    for cut in range(first_unsettled, length):
        if near_conflict[cut]:
            least = min(least, delta_at(problem, prefixes, insertions, ant, length, cut, car))
    return least


@helper
def _fill_interest(
    line: np.ndarray, trails: TrailTables, cuts: tuple[int, int], car: int, interest: np.ndarray
) -> None:
    """Fills in each cut's *interest* (eq. 3.8): the trail that the car would have there, less that
    of the car which is there now.

    With a horizon of 1, X at cut 1 of A B C has the trail A-X + X-B, and B has A-B + B-C. The two
    inner loops take the cars before the cut, and then those behind it.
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
    """Chooses where to insert the car (eq. 3.7), and returns that cut and its delta.

    `cuts` has the first and the last cut to choose from, and the last is the prefix's end. `least`
    is their least delta if that is known, and infinite if not.

    A cut is judged by how far it falls short of the best interest, in units of tau0, and of the
    least delta. Its odds are

        (1 / (1 + shortfall in interest))^alpha * (1 / (1 + shortfall in delta))^beta

    So with alpha = 1 and beta = 2, a cut that is 3 tau0 and one conflict short has odds of 1/4 *
    1/4. Deltas are slow to work out, so one is skipped where the interest alone rules its cut out.
    """
    first, length = cuts
    deltas = insertions.delta[: length - first + 1]
    scores = insertions.score[: length - first + 1]
    all_evaluated = least == np.inf  # Finding the least delta takes all of them.
    greedy = uniform(random) < choice.q0
    top_interest = -np.inf
    best = 0
    interest = insertions.interest[: len(scores)]
    _fill_interest(prefixes.line[ant, problem.margin :], trails, cuts, car, interest)
    for index in range(len(scores)):
        scores[index] = interest[index]
        top_interest = max(top_interest, scores[index])
        if all_evaluated:
            deltas[index] = delta_at(problem, prefixes, insertions, ant, length, first + index, car)
            least = min(least, deltas[index])
    # So far, `scores` has the interests. The second pass turns them into logarithms of odds.
    least_useful_interest = -np.inf  # A lower interest cannot beat the best cut so far.
    for index in range(len(scores)):
        if scores[index] < least_useful_interest:
            continue
        scores[index] = -choice.alpha * np.log2(
            single(1 + (top_interest - scores[index]) / trails.tau0)
        )
        if index and scores[index] < scores[best] - (0 if greedy else NEGLIGIBLE):
            continue  # Conflicts can only lower a score, so this cut need not be evaluated.
        if not all_evaluated:
            deltas[index] = delta_at(problem, prefixes, insertions, ant, length, first + index, car)
        scores[index] -= choice.beta * np.log2(single(1 + max(0, deltas[index] - least)))
        if index == 0 or scores[index] > scores[best]:
            best = index
            if greedy and choice.alpha > 0:
                least_useful_interest = top_interest - 1.001 * trails.tau0 * np.exp2(
                    -scores[index] / choice.alpha
                )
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

"""Large-neighbourhood search: CP-SAT reorders stretches at conflicts together with donors."""

import numpy as np

from carseq.model import Instance
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps
from carseq.scoring import order_costs
from cp.sat.position_model import PositionModel, Sum
from cp.sat.solver import solve_model

SOURCE = "repair"
SECONDS_PER_SOLVE = 0.1
FIRST_SIZE, MIN_SIZE, MAX_SIZE = 16.0, 8.0, 400.0
GROWTH, SHRINKAGE = 1.04, 0.85  # so about four solves in five finish
STRICT_SHARE = 0.7
HINTED_SHARE = 0.3  # a hinted solve keeps its start on a tie, and so never moves sideways
SETTINGS = {
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "linearization_level": 1,
    "add_lp_constraints_lazily": False,
    "cut_level": 0,
}
ALL_OBJECTIVES_SHARE = 0.5  # later objectives make the model harder, so some solves go without
LEADING_FAULT_SHARE = 0.7  # the rest aim at the last objective, so that it is not starved
STRETCHES = (2, 6)  # at least, and fewer than
EVENNESS = 2.0  # of the stretches' lengths


def repair_steps(incumbent: Incumbent, seed: int) -> Steps:
    """Moves on across orders of equal cost, and takes up any better one from the incumbent.

    A strict solve allows no new conflict, which makes it fast enough for long stretches. The others
    can move a conflict to where it is easier to remove. Each kind adapts its own size.
    """
    instance, random = incumbent.instance, np.random.default_rng(seed)
    order, costs, sizes = incumbent.order, incumbent.costs, [FIRST_SIZE, FIRST_SIZE]
    while True:
        if incumbent.costs < costs:
            order, costs = incumbent.order, incumbent.costs
        strict, settled = (
            bool(random.random() < STRICT_SHARE),
            min(incumbent.settled, len(costs) - 1),
        )
        depth = len(costs) if random.random() < ALL_OBJECTIVES_SHARE else settled + 1
        free = _freed(instance, order, int(sizes[strict]), instance.objectives[settled:], random)
        line = PositionModel(
            instance, order, free, instance.objectives[:depth], incumbent.binding_shift_limit
        )
        yield from line.build(strict=strict)
        terms = [line.costs[objective] for objective in line.objectives]
        line.model.minimize(Sum.weighted_sum(terms, instance.search_weights[:depth]))
        if random.random() < HINTED_SHARE:
            line.hint(order)
        deadline = incumbent.deadline.within(SECONDS_PER_SOLVE)
        answer = solve_model(line.model, deadline, int(random.integers(2**31)), SETTINGS)
        sizes[strict] = np.clip(
            sizes[strict] * (GROWTH if answer.optimal else SHRINKAGE), MIN_SIZE, MAX_SIZE
        )
        if answer.values is not None:
            found = order_costs(instance, reordered := line.order_from(answer.values))
            if found <= costs and instance.weighted(found) <= instance.weighted(costs):
                order, costs = reordered, found
                incumbent.offer(order, SOURCE)
        yield


def _freed(
    instance: Instance,
    order: np.ndarray,
    size: int,
    objectives: tuple[str, ...],
    random: np.random.Generator,
) -> np.ndarray:
    """About `size` positions: a stretch at a fault, and donor stretches anywhere else."""
    if size >= instance.cars:
        return np.arange(instance.cars)
    faults = [f for o in objectives if len(f := _faults(instance, order, o, random))]
    centres = random.integers(instance.cars, size=int(random.integers(*STRETCHES)))
    if faults:
        centres[0] = random.choice(faults[0 if random.random() < LEADING_FAULT_SHARE else -1])
    lengths = np.maximum(1, size * random.dirichlet(np.full(len(centres), EVENNESS))).astype(int)
    lengths[::-1].sort()
    starts = np.clip(centres - lengths // 2, 0, instance.cars - lengths)
    return np.unique(np.concatenate(list(map(np.arange, starts, starts + lengths))))


def _faults(
    instance: Instance, order: np.ndarray, objective: str, random: np.random.Generator
) -> np.ndarray:
    """A position in each fault, and as many of the cars elsewhere that cause them."""
    positions = [np.empty(0, np.int64)]
    for term in instance.ranking[objective].terms:
        if ends := [fault[:2] for fault in term.faults(order)]:
            positions.append(random.integers(*np.array(ends).T))
            positions.append(np.repeat(np.array(term.causes(order), np.int64), len(ends)))
    return np.concatenate(positions)

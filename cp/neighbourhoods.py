"""Large-neighbourhood search: CP-SAT reorders stretches at conflicts together with donors."""

import numpy as np

from carseq.board import Board
from carseq.model import COLOUR, Instance
from carseq.scheduler import Steps
from carseq.scoring import order_costs, window_costs
from cp import sat
from cp.positions import PositionModel, Sum

SOURCE = "repair"
SECONDS_PER_SOLVE = 0.25
FIRST_SIZE, MIN_SIZE, MAX_SIZE = 24.0, 6.0, 400.0
SETTINGS = {"cp_model_presolve": False, "cp_model_probing_level": 0, "symmetry_level": 0}


def repair_steps(board: Board, seed: int) -> Steps:
    """Moves on across orders of equal cost, and takes up any better one from the board."""
    instance, random = board.instance, np.random.default_rng(seed)
    order, costs, size = board.order, board.costs, FIRST_SIZE
    while True:
        if board.costs < costs:
            order, costs = board.order, board.costs
        # Later objectives make the model harder, so every other solve goes without them.
        depth = len(costs) if random.random() < 0.5 else board.settled + 1
        free = _freed(instance, order, int(size), instance.objectives[board.settled :], random)
        line = PositionModel(instance, order, free, instance.objectives[:depth])
        yield from line.build()
        weights = instance.weights[:depth]
        line.model.minimize(Sum.weighted_sum(list(map(line.costs.get, line.objectives)), weights))
        if random.random() < HINTED_SHARE:
            line.hint(order)
        deadline = board.deadline.within(SECONDS_PER_SOLVE)
        answer = sat.solve(line.model, deadline, int(random.integers(2**31)), **SETTINGS)
        quick = answer.optimal and deadline.elapsed < SECONDS_PER_SOLVE / 3
        size = float(np.clip(size * (1.06 if quick else 0.9), MIN_SIZE, MAX_SIZE))
        if answer.values is not None:
            found = order_costs(instance, reordered := line.order_from(answer.values))
            if found <= costs and instance.weighted(found) <= instance.weighted(costs):
                order, costs = reordered, found
                board.offer(order, SOURCE)
        yield


HINTED_SHARE = 0.5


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
    centres = random.integers(instance.cars, size=int(random.integers(2, 6)))
    if faults:
        centres[0] = random.choice(faults[0 if random.random() < 0.7 else -1])
    lengths = np.maximum(1, size * random.dirichlet(np.full(len(centres), 2.0))).astype(int)
    lengths[::-1].sort()
    starts = np.clip(centres - lengths // 2, 0, instance.cars - lengths)
    return np.unique(np.concatenate(list(map(np.arange, starts, starts + lengths))))


def _faults(
    instance: Instance, order: np.ndarray, objective: str, random: np.random.Generator
) -> np.ndarray:
    if objective == COLOUR:
        return np.flatnonzero(np.diff(instance.colours[order]))
    positions = [np.empty(0, np.int64)]
    for option in instance.options_of(objective):
        overloaded = np.flatnonzero(window_costs(instance, order, option))
        inside = random.integers(instance.options[option].window, size=len(overloaded))
        positions.append(instance.window_starts(option).start + overloaded + inside)
    return np.concatenate(positions)

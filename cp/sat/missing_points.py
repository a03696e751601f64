"""The position model on a front: is there a sequence that none of its points matches or beats?"""

from itertools import count

import numpy as np

from carseq.run.archive import Entry, ParetoArchive
from carseq.run.scheduler import Steps
from cp.budget import Budget
from cp.sat.moves import add_moves, model_of
from cp.sat.position_model import PositionModel
from cp.sat.solver import solve_model

SOURCE = "position model"
# A solve gets this long, and twice as long after each one that finds nothing. A higher number
# repeats less work, but keeps the other jobs off this core for longer.
FIRST_SECONDS = 1.0


def missing_points_steps(archive: ParetoArchive, budget: Budget, seed: int) -> Steps:
    """Adds the points that the archive lacks until none is left, and then closes the archive."""
    instance = archive.instance
    baseline = archive.baseline
    objectives = (*archive.held, *archive.between)
    if baseline.binds:
        line = model_of(instance, baseline, objectives)
    else:
        line = PositionModel(instance, archive.sequence, np.arange(instance.cars), objectives)
    if line.size() > budget.model_variables:
        return
    yield from line.build()
    if baseline.max_moves is not None:
        add_moves(line, instance, baseline, baseline.max_moves)
    seconds = FIRST_SECONDS
    ruled_out = set()
    for attempt in count():
        for entry in archive.entries:
            costs = _costs_of(entry)
            if costs not in ruled_out:
                ruled_out.add(costs)
                _rule_out(line, archive, entry)
        answer = solve_model(line.model, archive.deadline.within(seconds), seed + attempt, {})
        if answer.infeasible:
            archive.close()
            return
        if answer.values is None:
            seconds *= 2
        else:
            plan = line.plan_from(answer.values) if baseline.binds else None
            archive.offer(line.sequence_from(answer.values), SOURCE, plan)
        yield


def _costs_of(entry: Entry) -> tuple[int, ...]:
    return (*entry.held, entry.first, entry.second)


def _rule_out(line: PositionModel, archive: ParetoArchive, entry: Entry) -> None:
    """Requires an answer to beat the entry in some objective, and to be no worse in the held
    objectives that rank above that one.

    The model may count more than a sequence costs, but never less, so what it finds is new.
    """
    model = line.model
    ways = []
    for rank, (objective, cost) in enumerate(zip(line.objectives, _costs_of(entry), strict=True)):
        is_better_here = model.new_bool_var("")
        ways.append(is_better_here)
        model.add(line.costs[objective] <= cost - 1).only_enforce_if(is_better_here)
        for earlier, held in zip(archive.held[:rank], entry.held, strict=False):
            model.add(line.costs[earlier] <= held).only_enforce_if(is_better_here)
    model.add_bool_or(ways)

"""The position model on a front: is there an order that none of its points matches or beats?"""

from itertools import count
from typing import Any

import numpy as np

from carseq.run.archive import Entry, ParetoArchive
from carseq.run.scheduler import Steps
from cp.budget import Budget
from cp.sat.moves import add_moves, model_of
from cp.sat.position_model import PositionModel
from cp.sat.solver import solve_model

SOURCE = "position model"
FIRST_SECONDS = 1.0


def missing_points_steps(archive: ParetoArchive, budget: Budget, seed: int) -> Steps:
    """Adds such orders until none is left, and then closes the archive."""
    instance, seconds = archive.instance, FIRST_SECONDS
    objectives = (*archive.held, *archive.between)
    baseline = archive.baseline
    if baseline.binds:
        line = model_of(instance, baseline, objectives)
    else:
        line = PositionModel(instance, archive.sequence, np.arange(instance.cars), objectives)
    if line.size() > budget.model_variables:
        return
    yield from line.build()
    if baseline.max_moves is not None:
        add_moves(line, instance, baseline, baseline.max_moves)
    ruled_out = set()
    for attempt in count():
        for entry in archive.entries:
            costs = (*entry.held, entry.first, entry.second)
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


def _rule_out(line: PositionModel, archive: ParetoArchive, entry: Entry) -> None:
    """The model may count more than an order costs, but never less, so what it finds is new."""
    model, ways = line.model, list[Any]()
    reached = (*entry.held, entry.first, entry.second)
    for rank, (objective, cost) in enumerate(zip(line.objectives, reached, strict=True)):
        way = model.new_bool_var("")
        ways.append(way)
        model.add(line.costs[objective] <= cost - 1).only_enforce_if(way)
        for earlier, held in zip(archive.held[:rank], entry.held, strict=False):
            model.add(line.costs[earlier] <= held).only_enforce_if(way)
    model.add_bool_or(ways)

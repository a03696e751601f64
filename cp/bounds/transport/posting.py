"""The transport problem as a job: it offers a first sequence, and then bounds each objective."""

from itertools import pairwise

import numpy as np

from carseq.model import Instance
from carseq.paint import within_batch_limit
from carseq.proof import Proof
from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.scheduler import Job, Steps
from carseq.sequences import backlog_of
from carseq.starts.by_dates import in_batches
from carseq.starts.first_sequence import chosen_for_line
from carseq.terms.lateness import Lateness
from carseq.terms.placement import Placement
from cp.bounds.transport.relaxation import Solution, Transport

SOURCE = "transport"


def transport_jobs(incumbent: Incumbent) -> list[Job]:
    """None unless the day has dates or parts."""
    instance = incumbent.instance
    has_dates = any(isinstance(term, Lateness | Placement) for term in instance.terms)
    if not (instance.calendar and has_dates) and not instance.parts and not instance.empty:
        return []
    awaited = 0  # the rank of the objective that it bounds next

    def steps() -> Steps:
        nonlocal awaited
        transport = Transport(instance, instance.objectives)
        if not transport.is_small_enough:
            return
        solved: dict[str, Solution] = {}
        if incumbent.settled < _last_rank(instance, transport) + 1 and not isinstance(
            incumbent, Mended
        ):
            yield from _offer_a_sequence(incumbent, transport, solved)
        for awaited, objective in enumerate(instance.objectives):
            if not transport.counts(objective):
                continue
            while incumbent.settled < awaited:
                yield
            if incumbent.costs[awaited] == incumbent.bounds[awaited]:
                continue
            earlier = zip(instance.objectives[:awaited], incumbent.costs, strict=False)
            assumes = {name: cost for name, cost in earlier if transport.counts(name)}
            solution = solved.get(objective)
            if not solution or solution.proof.assumed != assumes:
                solution = transport.solve(objective, assumes)
            if solution:
                incumbent.prove(objective, Proof(transport=(solution.proof,)), SOURCE)
            yield

    return [
        Job(SOURCE, incumbent, steps(), searches=False).when(lambda: incumbent.settled >= awaited)
    ]


def _last_rank(instance: Instance, transport: Transport) -> int:
    ranks = [rank for rank, name in enumerate(instance.objectives) if transport.counts(name)]
    return max(ranks, default=-1)


def _offer_a_sequence(
    incumbent: Incumbent, transport: Transport, solved: dict[str, Solution]
) -> Steps:
    """Each objective in turn is made least, with those before it held at their bounds."""
    instance, least = incumbent.instance, dict[str, int]()
    solution = None
    for objective in filter(transport.counts, instance.objectives):
        better = transport.solve(objective, least)
        if not better:
            break
        solution = solved[objective] = better
        least = least | {objective: solution.proof.bound}
        yield
    if solution:
        incumbent.offer(sequence_from(instance, transport, solution.flows), SOURCE)


def sequence_from(instance: Instance, transport: Transport, flows: np.ndarray) -> np.ndarray:
    """The flows, rounded stretch by stretch: each place goes to the group that is most behind."""
    cars = np.repeat(np.arange(len(instance.classes)), instance.demand)
    cars = np.random.default_rng(0).permutation(cars)  # so that each stretch gets a fair mix
    waiting: list[list[int]] = [[] for _ in flows]
    for car in cars.tolist():
        waiting[transport.group_of[car]].append(car)
    left = np.array(list(map(len, waiting)))
    must_be_placed = np.array([bool(own) and not instance.may_wait[own[0]] for own in waiting])
    owed = np.zeros(len(flows))
    parts = []
    for stretch, (start, stop) in enumerate(pairwise(transport.borders.tolist())):
        owed += flows[:, stretch]
        part = []
        for position in range(start, stop):
            is_tight = left @ must_be_placed >= instance.cars - position
            may_go = (left > 0) & must_be_placed if is_tight else left > 0
            group = int(np.where(may_go, owed, -np.inf).argmax())
            owed[group] -= 1
            left[group] -= 1
            part.append(waiting[group].pop())
        parts.append(in_batches(instance, np.array(part)))
    return _within_limit(instance, np.concatenate(parts))


def _within_limit(instance: Instance, line: np.ndarray) -> np.ndarray:
    """If the line's own cars cannot keep the batch limit, some must trade places with the
    backlog."""
    cars = np.append(line, backlog_of(instance, line))
    return within_batch_limit(instance, cars[chosen_for_line(instance, cars)])

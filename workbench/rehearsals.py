"""A *rehearsal* is a tiny run that calls every kernel of one group, and so has them compiled.

Each public function here is the rehearsal of the group that has its name in `compilation.GROUPS`.
Searches are generators, so `list` is what runs them to their end.
"""

from dataclasses import replace
from itertools import chain

import numpy as np

import aco
import carseq
import cp
import instances
from carseq import CarClass, Instance
from carseq.clocks.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps
from carseq.starts.first_sequence import first_sequence
from cp.budget import Budget


def _tight_line() -> Instance:
    return instances.generate(300, options=3, utilisation=1.02, classes=8)


def _two_colours() -> Instance:
    classes = tuple(CarClass(colour, 20, (), colour) for colour in ("red", "blue"))
    return Instance("day", (), classes, batch_limit=5)


def ants() -> None:
    aco.search(instances.load("demo"), cycles=1, time_limit=None)


def scorer() -> None:
    carseq.Scorer(instances.load("tiny"))


def _search(day: Instance) -> None:
    from aco.local import local_search
    from carseq.jit.random import random_state

    local_search(day, first_sequence(day), random_state(0)).run(1)


def walk() -> None:
    _search(instances.load("tiny"))


def annealing() -> None:
    _search(instances.load("tiny", rule="renault"))


def ruled_annealing() -> None:
    _search(instances.load("tiny", rule="renault").deferring(1))


def mending() -> None:
    from aco.local.mending.mender import Mender
    from carseq.jit.random import random_state
    from carseq.restrictions.baseline import Baseline
    from carseq.restrictions.mending import Mending

    day = instances.load("tiny")
    baseline = Baseline.of(day, first_sequence(day))
    mender = Mender(Mending(day, baseline), random_state(0), 0)
    list(mender.round(baseline.own_plan, len, is_first=True))
    list(mender.descend_with_care(is_first=True))


def bounds() -> None:
    from cp.graph_engine import GraphEngine

    for day in (instances.load("demo"), _tight_line()):
        engine = GraphEngine(Incumbent(day, Deadline()), Budget(), 0)
        list(chain(engine.open(), engine.chart(), engine.close(bounds_only=True)))


def beam() -> None:
    """The beam search runs without multipliers here, so that it needs no kernel of the bounds."""
    from cp.graph.building import build
    from cp.graph.members import members_of_options
    from cp.graph.pruning import Pruned
    from cp.search.beam import beam_search
    from cp.search.guide_fit import fit_guide

    day = instances.load("tiny")
    graph = build(members_of_options(day, (0, 1)), day.demand, Budget().graph_arcs, Deadline())
    assert graph
    every_arc = np.arange(graph.states * graph.kinds)
    no_multipliers = np.zeros(graph.kinds, np.int64)
    pruned = Pruned(graph.arcs(every_arc), every_arc, no_multipliers, day.cars, True)

    def steps() -> Steps:
        guide = yield from fit_guide(graph, pruned, len(day.options))
        assert guide
        yield from beam_search(guide, 1, 1)

    list(steps())


def repair() -> None:
    from cp.graph_engine import GraphEngine
    from cp.search.arc_repair import ArcRepair

    incumbent = Incumbent(_tight_line(), Deadline())
    engine = GraphEngine(incumbent, Budget(), 0)
    list(chain(engine.open(), engine.chart()))
    ArcRepair(incumbent, 0).step()


def graph_ants() -> None:
    from cp.graph.charts.fitting_together import fitted_together

    day = _tight_line()
    chart = cp.chart(day, None)
    assert chart
    aco.search(day, "graph", guide=chart, cycles=1, time_limit=None)
    next(fitted_together(chart))


def joint() -> None:
    from cp.joint import duals, graph

    day = _two_colours()
    joint_graph = graph.build(day, day.objectives[-1], {}, {}, most_work=10**6)
    assert joint_graph
    alternating_colours = np.tile([0, 1], day.cars // 2)
    dual = duals.JointDual(joint_graph, alternating_colours)
    list(chain(dual.feasible(-1), dual.at_full_length()))


def batches() -> None:
    colony = replace(aco.VARIANTS["batches"], polish=None)
    aco.search(_two_colours(), colony, start=["red", "blue"] * 20, cycles=1, time_limit=None)

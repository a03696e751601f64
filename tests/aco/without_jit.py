"""A small solve of one sort, which a test runs with NUMBA_DISABLE_JIT=1."""

import sys
import warnings
from dataclasses import replace

import aco
import carseq
import cp
import hybrid
import instances
from carseq import Rule
from carseq.sequences import to_labels
from carseq.starts.first_sequence import first_sequence

warnings.simplefilter("error", RuntimeWarning)


def colonies(day, names):
    guides = {}
    for name in names:
        variant = aco.VARIANTS[name].with_parameters(cycles=2, ants=2)
        variant = variant.with_parameters(moves_per_car=20) if variant.polish else variant
        if variant.needs_guide:
            guides[name] = (cp.chart if variant.needs_chart else cp.guide)(day)
        yield aco.search(day, variant, guide=guides.get(name))


def classic():
    for rule in ("windows", "renault"):
        line = instances.generate(12, options=3, utilisation=1.1, classes=5).with_rule(rule)
        yield cp.prove(line, workers=1)
        yield from colonies(
            line, aco.VARIANTS.keys() - {"batches"} if rule == "windows" else ["aco-m+"]
        )


def long():
    line = instances.generate(900, options=3, utilisation=1.02, classes=8)
    yield hybrid.solve(line, 3, workers=1, without=["local-search"])
    yield cp.repair(line, to_labels(line, first_sequence(line)), 2, workers=1)


def day(**settings):
    files = {"ratios_file": "examples/ratios.csv", "previous": "examples/yesterday.csv"}
    return carseq.read("examples/orders.csv", batch_limit=8, **files, **settings)


def plant():
    yield hybrid.solve(day(), 4, workers=2)
    yield from colonies(day(), ["aco-0+"])
    classes = [carseq.CarClass(k, 4, [k % 2], colour) for k, colour in enumerate("RRBG")]
    yield from colonies(carseq.Instance("", [carseq.Option("roof", 1, 2)], classes), ["batches"])


def rules():
    ruled = day(
        rules=[Rule("a", "sunroof", "at most 2 per 5"), Rule("b", "tow bar", "before sunroof")]
    )
    ruled = replace(ruled, classes=[replace(kind, latest=55) for kind in ruled.classes])
    yield hybrid.solve(ruled, 3, workers=2, freeze=3, max_shift=20)
    yield from colonies(ruled, ["aco-0+"])


def front():
    for method in ("sweep", "ants"):
        yield hybrid.front(day(), time_limit=2, method=method, workers=1)


for answer in globals()[sys.argv[1]]():
    assert "failures" not in answer.details, answer.details["failures"]
    assert "searched" not in answer.details

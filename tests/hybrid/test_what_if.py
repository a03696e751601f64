"""`what_if` against enumeration, and forged answers."""

import json
from dataclasses import replace

import pytest
import small
from harness import examples, stop_once
from hypothesis import given
from hypothesis import strategies as st

import cp
import hybrid
import instances
from carseq import Car, CarClass, Instance, Option, Rule
from carseq.clocks.deadline import Deadline
from carseq.instance_json import instance_to_json
from carseq.rules import loosening
from carseq.what_if.levers import Loosening, conflicts_only
from cp.budget import Budget
from cp.search.deferrals import FewestDeferred
from cp.verify.machines import option_reader
from cp.verify.proofs import recomputed_group
from hybrid.levers.answer import what_if_from_json
from hybrid.levers.loosening import suspects

PLAIN = small.any_instances(max_cars=6, max_window=4)


def unavoidable(day):
    """What a line of cars without any option costs on the ratios."""
    blank = (
        replace(
            day,
            rules=(),
            places=None,
            batch_limit=None,
            objectives=day.objectives[-1:],
            classes=[CarClass(0, day.cars, [0] * len(day.options))],
        )
        if day.objectives[-1] != "2_priority"
        else None
    )
    cost = small.naive_costs(blank, [0] * day.cars)[-1] if blank else 0
    return (*[0] * (len(day.objectives) - 1), cost)


def finished_graph(day):
    graph = FewestDeferred(day, day.objectives[-1], lambda: day.cars, Budget(), Deadline())
    small.finish(graph.steps())
    return graph


def fewest(day):
    lines = (day.deferring(deferred) for deferred in range(small.deferrable(day) + 1))
    for line in lines:
        goal = unavoidable(line)
        if any(small.naive_costs(line, order) == goal for order in small.all_orders(line)):
            return line.backlog
    return None if day.has_rules else day.cars


@examples(200)
@given(PLAIN)
def test_the_graph_never_asks_for_more_than_enumeration(instance):
    day = conflicts_only(instance)
    graph = finished_graph(day)
    assert graph.bound <= fewest(day)
    if proof := graph.proof:
        problem = instance_to_json(day)
        readers = [option_reader(problem, j, at_once=True) for j in proof.options]
        assert recomputed_group(problem, proof.to_json(), readers, 10**6, True) == proof.bound


@examples(30)
@given(PLAIN | small.ruled_instances(max_cars=5))
def test_every_figure_equals_enumeration(instance):
    answer, day = hybrid.what_if(instance, 120, in_full=True, workers=1), conflicts_only(instance)
    assert answer.cars == fewest(day) and answer.is_proven and not answer.details
    for deferred, result in answer.curve.items():
        best = small.optimum(day.deferring(deferred))
        assert tuple(result.bounds.values()) <= best <= tuple(result.costs.values())
    assert tuple(answer.today.costs.values()) == small.optimum(day)

    def left(suspect, to):
        looser = Loosening(suspect.kind, suspect.name, to).applied_to(day)
        costs = dict(zip(looser.objectives, small.optimum(looser), strict=True))
        return [costs.get(name, 0) for name in day.objectives]

    now = list(answer.today.costs.values())
    for suspect, lever in zip(suspects(answer.today), answer.levers, strict=True):
        depth = 2 if suspect.kind == "ratio" else 1
        ways = [*(step.text for step in suspect.steps[:12]), None]
        helping = [to for to in ways if left(suspect, to)[:depth] < now[:depth]]
        assert lever.is_proven and bool(lever.result) == bool(helping)
        if lever.result:
            assert lever.to == helping[0]
            assert [lever.result.costs.get(name, 0) for name in day.objectives] == left(
                suspect, lever.to
            )
    data = json.loads(json.dumps(answer.to_json()))
    assert cp.check(instance, data, 60).verified
    assert what_if_from_json(data).to_json() == data


@pytest.mark.parametrize(
    ("when", "phrase", "first"),
    [
        ("a", "at most 2 in 5", ["at most 2 in 4", "at most 3 in 5", "at most 2 in 3"]),
        ("a", "at least 2 apart", ["at most 1 in 2", "at most 2 in 3"]),
        ("each size", "at most 3 in a row", ["at most 4 in a row", "at most 5 in a row"]),
        ("a", "exactly 5 per 20", ["4 to 5 per 20", "5 to 6 per 20"]),
        ("a", "none", ["at most 1", "at most 2"]),
        ("a", "at least 3 in a row", ["at least 2 in a row", "at least 1 in a row"]),
        ("a", "at most 30% per 50", ["at most 31% per 50"]),
        ("sum of size", "at most 7.5 in 3", ["at most 8.5 in 3"]),
        ("a", "spread evenly", ["spread evenly within 1"]),
    ],
)
def test_a_rule_is_loosened_by_the_least_steps_first(when, phrase, first):
    steps = loosening.of_rule(Rule("rule", when, phrase))
    assert [step.text for step in steps[: len(first)]] == first


@given(st.data())
def test_every_loosening_is_a_phrase_that_can_be_read(data):
    rule = data.draw(small.rules("rule", 7, 5))
    for step in loosening.of_rule(rule)[:120]:
        assert replace(rule, rule=step.text).phrase != rule.phrase


def quota_day():
    classes = [CarClass("van", 7, [], features=["van"]), CarClass("car", 13, [])]
    return Instance("quota", [], classes, rules=[Rule("vans", "van", "at most 2 per 10")])


def test_a_must_that_cannot_be_met_is_loosened_or_deferred():
    answer = hybrid.what_if(quota_day())
    assert (answer.deferred, answer.is_proven) == (["van"] * 3, True)
    ((_, name, _, to, result, is_proven),) = answer.levers
    assert (name, to, result.costs["must_rules"], is_proven) == (
        "vans",
        "at most 3 per 10",
        1,
        True,
    )
    assert cp.check(quota_day(), answer).certified


def test_yesterdays_conflicts_are_set_aside():
    classes = [CarClass("sunroof", 3, [1]), CarClass("plain", 3, [0])]
    day = Instance("day", [Option("roof", 1, 3)], classes, "renault", previous=[Car([1])] * 2)
    answer = hybrid.what_if(day)
    assert (answer.deferred, answer.line.cost) == (["sunroof"] * 2, 1)


def test_a_day_without_conflicts_needs_no_bound_and_no_lever():
    answer = hybrid.what_if(instances.load("tiny"))
    assert (answer.cars, answer.levers, list(answer.curve)) == (0, [], [0])


@pytest.fixture(scope="module")
def tight():
    day = instances.generate(120, options=3, utilisation=1.05, classes=8)
    data, graph = hybrid.what_if(day, 60).to_json(), finished_graph(day)
    # The run may have ended before its graph did.
    data["defer"]["certificate"]["graph"] = graph.proof.to_json()
    return day, data | {"curve": []}


def test_a_tight_line_is_proven_with_a_certificate(tight):
    day, data = tight
    verdict = cp.check(day, data, 0)
    assert verdict.certified and verdict.optimal and data["defer"]["cars"] > 1
    assert len(data["defer"]["sequence"]) + len(data["defer"]["deferred"]) == day.cars


@pytest.mark.parametrize(
    ("forge", "fault"),
    [
        (lambda d: d["defer"].update(lower_bound=d["defer"]["cars"] + 1), "does not fit"),
        (lambda d: (d["defer"].update(certificate={}), d.update(curve=[])), "gives only 0"),
        (lambda d: d["defer"]["certificate"]["graph"].update(bound=99), "recomputing gives"),
        (lambda d: d["defer"]["sequence"].sort(), "has conflicts"),
        (lambda d: d["defer"]["sequence"].pop(), "places"),
        (lambda d: d["defer"]["deferred"].pop(), "its sequence lacks"),
        (lambda d: d["today"]["bounds"].update(high_priority=999), "its proof gives only"),
        (lambda d: d["levers"][0]["result"]["costs"].update(high_priority=-1), "rescoring"),
        (lambda d: d["levers"][0].update(name="paint"), "no ratio 'paint'"),
    ],
)
def test_a_forged_answer_fails(tight, forge, fault):
    day, data = tight
    forge(forged := json.loads(json.dumps(data)))
    assert fault in cp.check(day, forged, 0).faults[0]


@pytest.mark.parametrize(("name", "longest"), [("10_93", 97), ("300_05", 282)])
def test_csplib_lines_are_proven(public, name, longest):
    answer = hybrid.what_if(
        day := instances.load(name), 240, on_progress=stop_once(lambda a: a.is_proven)
    )
    assert day.cars - answer.cars == longest and cp.check(day, answer, 0).optimal


def test_a_bound_on_cp_sats_word_is_searched_again(tight):
    day, data = tight
    defer = data["defer"] | {"certificate": {"cp_sat": data["defer"]["cars"]}}
    verdict = cp.check(day, data | {"defer": defer}, 60)
    assert verdict.optimal and not verdict.certified
    assert not cp.check(day, data | {"defer": defer}, 0).verified

"""State graphs with rules in them: their bounds against enumeration, and against the checker."""

import copy
from dataclasses import replace

import numpy as np
import pytest
import small
from harness import examples
from hypothesis import assume, given
from hypothesis import strategies as st

import cp
import hybrid
from carseq import CarClass, Instance, Option, Rule
from carseq.clocks.deadline import Deadline
from carseq.proof import MULTIPLIER_SCALE
from carseq.restrictions.freezing import remainder
from carseq.run.incumbent import Incumbent
from carseq.sequences import to_labels
from carseq.starts.first_sequence import first_sequence
from cp.bounds.groups import GroupBounds
from cp.budget import Budget
from cp.graph.members import estimate_states, members_of, sunk_cost, walk_cost
from cp.verify import certificate, machines
from cp.verify.facts import facts_of
from cp.verify.rest_of_day import after


@st.composite
def days(draw):
    """Their rules hold all day, so that most have automata."""
    day = draw(small.ruled_instances() | small.painted_days())
    day = replace(day, rules=[replace(rule, positions=None) for rule in day.rules])
    may_defer = small.deferrable(day) and not day.batch_limit and draw(st.integers(0, 3)) == 0
    return day.deferring(1) if may_defer else day


def readers_for(problem, member):
    is_rule, number = member.source
    if is_rule:
        readers = machines.rule_readers(problem, number, member.is_kept)
    elif member.is_kept:
        readers = machines.kept_option_readers(problem, number)
    else:
        readers = [machines.option_reader(problem, number)]
    return [reader._replace(is_kept=member.is_kept) for reader in readers]


@examples(400)
@given(days(), st.data())
def test_any_group_gives_a_valid_bound_that_the_checker_confirms(whole_day, data):
    prefix = first_sequence(whole_day)[: data.draw(st.integers(0, min(2, whole_day.cars - 1)))]
    day = remainder(whole_day, prefix) if len(prefix) else whole_day
    problem = after(facts_of(whole_day), prefix)[0] if len(prefix) else facts_of(day)
    with_members = [name for name in day.objectives if members_of(day, name)]
    assume(with_members)
    groups = GroupBounds(Incumbent(day, Deadline()), with_members[-1], Budget())
    group = groups.own + groups.kept
    graph = groups.graph(group, 200_000)
    assume(graph)
    assert graph.states <= estimate_states(group, day.demand)

    orders = [np.array(order) for order in small.all_orders(day)]
    allowed = [o for o in orders if not any(member.term.units(o) for member in groups.kept)]
    costs = [sum(m.term.weight * m.term.units(order) for m in groups.own) for order in allowed]
    for order, cost in zip(allowed[:20], costs, strict=False):
        walked = walk_cost(group, order) + sunk_cost(group)
        assert walked == cost if all(m.is_exact for m in groups.own) else walked <= cost
    dual = small.finish(groups.solve_dual(graph, lambda: max(costs, default=0) + 3))
    small.finish(dual.climb_in_layers())
    found = dual.best.as_group_bound(graph)
    assert found.bound <= min(costs, default=found.bound)

    readers = [reader for member in group for reader in readers_for(problem, member)]
    steps = [*found.filters, found.multipliers]
    proven = certificate.lagrangian_bound(problem, readers, steps, MULTIPLIER_SCALE, found.bound)
    assert proven == found.bound
    if costs:  # No claim above the optimum passes, with these multipliers or with any others.
        anything = data.draw(st.tuples(*[st.integers(-30, 30)] * len(day.classes)))
        for own, scale in ((steps, MULTIPLIER_SCALE), ([anything], 10)):
            claim = min(costs) + 1
            assert certificate.lagrangian_bound(problem, readers, own, scale, claim) < claim


@examples(150)
@given(days())
def test_the_checker_never_reads_more_into_a_rule_than_it_costs(day):
    """A forged certificate may name any rule, and not only those that the solver would."""
    problem, orders = facts_of(day), small.all_orders(day)[:30]
    for number, term in enumerate(day.applied_rules):
        for is_kept in (False, True):
            try:
                readers = machines.rule_readers(problem, number, is_kept)
            except ValueError:
                continue
            for order in orders:
                cost = 0
                for reader in readers:
                    state = 0
                    for value in reader.value_of[list(order)]:
                        cost += reader.cost[state, value]
                        state = reader.following[state, value]
                units = term.units(np.array(order))
                assert (units or not cost) if is_kept else cost <= term.weight * units


@pytest.fixture(scope="module")
def forced():
    """The vans must come in threes, and each has the roof. So the must forces the conflicts."""
    classes = [CarClass("van", 12, [True], features=["van"]), CarClass("car", 18, [False])]
    rules = [Rule("threes", "van", "at least 3 in a row")]
    day = Instance("forced", [Option("roof", 1, 2)], classes, "renault", rules=rules)
    return hybrid.solve(day, 20, without=["position-model"], workers=1)


def group_of(data):
    return data["certificate"]["objectives"]["high_priority"]["groups"][0]


def test_a_must_in_the_graph_raises_the_bound(forced):
    assert forced.costs == forced.bounds == {"must_rules": 0, "high_priority": 8}
    group = group_of(forced.to_json())
    assert group["kept"] == {"options": [], "rules": [0]}
    assert group["assumes"] == {"must_rules": 0}
    assert cp.check(forced.instance, forced).certified
    assert {"name": "threes", "offers": "automaton", "in_graph": True} in forced.details["engines"][
        "terms"
    ]


@pytest.mark.parametrize(
    "forge",
    [
        lambda group: group.pop("assumes"),
        lambda group: group.pop("kept"),
        lambda group: group.update(assumes={"high_priority": 0}),
        lambda group: group["kept"].update(rules=[7]),
        lambda group: group["kept"].update(rules=[0, -3]),
        lambda group: group["kept"].update(options=[0]),
        lambda group: group.update(rules=[0]),
        lambda group: group.update(rules=[-2]),
        lambda group: group.update(bound=9),
        lambda group: group.update(method="counting"),
    ],
)
def test_a_forged_group_is_refused(forced, forge):
    data = copy.deepcopy(forced.to_json())
    forge(group_of(data))
    assert cp.check(forced.instance, data, 0).faults


def test_a_plan_that_breaks_the_must_cannot_use_its_bound(forced):
    day = forced.instance
    data = hybrid.solve(day, 0, start=["van"] * 11 + ["car"] * 18 + ["van"]).to_json()
    assert data["costs"] == {"must_rules": 2, "high_priority": 10}
    data["certificate"] = forced.certificate
    data["bounds"]["high_priority"] = 8
    assert "assumes" in " ".join(cp.check(day, data, 0).faults)


def test_a_bound_is_held_back_until_the_musts_are_kept(forced):
    day = forced.instance
    incumbent = Incumbent(day, Deadline(), ["van", "car"] * 12 + ["car"] * 6)
    groups = GroupBounds(incumbent, "high_priority", Budget())
    small.finish(groups.solve_dual(groups.graph(groups.own + groups.kept, 10**5)))
    assert incumbent.bounds == (0, 0) and "failures" not in incumbent.details
    incumbent.offer(np.repeat([0, 1], [12, 18]), "test")
    assert 0 < incumbent.bounds[1] <= 8


def test_a_must_on_runs_counts_as_a_batch_limit():
    classes = [CarClass(c, cars, (), c) for c, cars in (("red", 7), ("blue", 7), ("grey", 4))]
    day = Instance("runs", (), classes, rules=[Rule("runs", "each colour", "at most 3 in a row")])
    day = day.deferring(2)
    result = hybrid.solve(
        day, 0, start=to_labels(day, np.repeat([0, 1, 2, 0, 1, 0], [3] * 5 + [1]))
    )
    assert result.bounds == result.costs == {"must_rules": 0, "colour_changes": 5}
    assert cp.check(day, result, 0).certified
    other = replace(day, rules=[Rule("runs", 'colour = "red"', "at most 3 in a row")])
    data = hybrid.solve(other, 0, start=result.sequence).to_json()
    data |= {"certificate": result.certificate, "bounds": result.bounds}
    assert "recomputing gives 0" in " ".join(cp.check(other, data, 0).faults)

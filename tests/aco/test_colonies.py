"""The colonies, and the parts that they are made of."""

from dataclasses import replace

import numpy as np
import pytest
import small
from harness import examples
from hypothesis import assume, given
from hypothesis import strategies as st

import aco
import carseq
import cp
import instances
from aco import parts
from aco.ants import insertion
from aco.ants.pheromone import Pheromone
from aco.colony import Colony
from carseq import InputError

DEMO = instances.load("demo")
UNGUIDED = [name for name, v in aco.VARIANTS.items() if not (v.needs_guide or v.builds_batches)]


@pytest.mark.parametrize("name", UNGUIDED)
@examples(40)
@given(instance=small.any_instances(max_cars=25, max_window=12, max_options=18))
def test_every_ant_builds_a_valid_order_and_counts_it_right(name, instance):
    variant = aco.VARIANTS[name].with_parameters(ants=3)
    if variant.polish:
        variant = variant.with_parameters(moves_per_car=30)
    if variant.obstacle(instance):
        instance = small.without_colours(instance)
    colony = Colony(instance, variant, 1)
    for _ in range(3):
        small.finish(colony.cycle())
        assert (
            np.bincount(colony.best_sequence, minlength=len(instance.classes)).tolist()
            == instance.demand.tolist()
        )
        assert small.keeps_limit(instance, colony.best_sequence)
        assert colony.best_cost == instance.weighted(
            small.naive_costs(instance, colony.best_sequence)
        )


@given(small.instances(max_cars=14, rules=["windows", "excess"]), st.data())
def test_an_insertion_is_reduced_by_the_full_windows_of_the_prefix(instance, data):
    assume(instance.cars > 1)
    colony = Colony(instance, aco.VARIANTS["aco-m"], 0)
    problem, _, prefixes, _, _, insertions = colony.builder._workspace
    car, *prefix = data.draw(st.permutations(colony.best_sequence.tolist()))
    prefix = prefix[: data.draw(st.integers(1, len(prefix)))]
    cut = data.draw(st.integers(0, len(prefix)))
    prefixes.line[0, problem.margin : problem.margin + len(prefix)] = prefix
    (before,), (after,) = (
        small.naive_costs(instance, o) for o in (prefix, [*prefix[:cut], car, *prefix[cut:]])
    )
    assert (
        insertion.delta_at(problem, prefixes, insertions, 0, len(prefix), cut, car)
        == after - before
    )


@pytest.mark.parametrize("name", ["aco-0", "aco-h", "aco-3d", "aco-ev", "aco-m", "aco-0+"])
def test_thesis_variants_solve_its_example(name):
    assert aco.search(instances.load("60_02"), name, seed=1).status == "optimal"


@pytest.mark.parametrize("name", ["aco-m+", "mmas"])
def test_a_seed_gives_the_same_result_whatever_the_workers(name):
    one, two = (aco.search(DEMO, name, 5, runs=3, cycles=15, workers=workers) for workers in (1, 2))
    assert (one.sequence, one.details["runs"], one.details["colony"]) == (
        two.sequence,
        two.details["runs"],
        two.details["colony"],
    )
    assert one.details["runs"][2] == aco.search(DEMO, name, 7, cycles=15).cost
    assert one.cost == min(one.details["runs"])


def test_a_start_lays_its_trail_and_is_never_lost():
    best = cp.prove(DEMO)
    started, plain = (aco.search(DEMO, cycles=1, start=start) for start in (best.sequence, None))
    assert started.cost == best.cost < plain.cost
    assert started.details["colony"]["cycle_costs"] < plain.details["colony"]["cycle_costs"]


def test_the_guide_helps():
    guided = aco.search(DEMO, "guided", cycles=10, guide=cp.guide(DEMO))
    assert guided.cost < aco.search(DEMO, "aco-3d", cycles=10).cost


def test_a_run_records_what_the_thesis_reports():
    result = aco.search(DEMO, "aco-m", cycles=40)
    record = result.details["colony"]
    assert len(record["cycle_costs"]) == len(record["beta"]) == record["cycles"] == 40
    assert record["cycle_costs"].index(result.cost) + 1 == record["best_cycle"]
    assert all(
        0 <= tally["successes"] < tally["attempts"] for tally in record["insertions"].values()
    )


def test_exponents_swing_and_rest_after_a_better_cycle():
    schedule = parts.VaryingExponents().exponents()
    assert next(schedule) == (3, 2, 2)
    assert schedule.send(True) == pytest.approx((3.004, 2, 2))
    swings = [schedule.send(False) for _ in range(600)]
    assert swings[39][1:] == pytest.approx((6, 2))
    assert swings[40][1:] == pytest.approx((5.9, 2.05))
    assert swings[-1].alpha == 5


def test_the_global_update_is_equation_3_2():
    trail = Pheromone(instances.load("tiny"), parts.LayeredTrail())
    order = np.array([0, 1, 0, 2])
    parts.CycleBest().apply(trail, parts.Cycle(order[None], np.array([4]), order, 2))
    faded = 0.99 * 0.005
    assert trail.values[0, 0, 1] == trail.values[0, 1, 0] == pytest.approx(faded + 0.01 * 2 * 0.5)
    assert trail.values[1, 0, 0] == pytest.approx(faded + 0.01 * 0.5)
    assert trail.values[1, 0, 1] == pytest.approx(faded)


@pytest.mark.parametrize(
    "parameters", [{"q0": 2}, {"ants": 0}, {"ants": 1.5}, {"alpha": float("nan")}, {"beta_min": 1}]
)
def test_parameters_are_validated(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        aco.search(DEMO, "aco-3d", **parameters)


def test_a_variant_that_cannot_apply_says_so():
    painted = replace(
        DEMO, classes=[replace(k, colour=str(k.label % 3)) for k in DEMO.classes], batch_limit=5
    )
    with pytest.raises(InputError, match="aco-m cannot apply"):
        aco.search(painted, "aco-m")
    assert carseq.cost(painted, aco.search(painted, cycles=2).sequence) > 0

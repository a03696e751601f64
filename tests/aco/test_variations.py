"""The rule that defines each of the reviewed colonies, on cases small enough to work out."""

from dataclasses import replace

import numpy as np
import pytest
import small
from hypothesis import given
from hypothesis import strategies as st

import aco
import instances
from aco import parts
from aco.ants.choice import ChoiceParameters
from aco.ants.construction import advance
from aco.ants.pheromone import PositionPheromone
from aco.ants.revision import NO_CAR, replace_car
from aco.colony import Colony
from carseq import CarClass, InputError, Instance, Option

OPTIONS = [Option("a", 1, 2), Option("b", 1, 3)]
# Utilisation: a 4 * 2 / 6, and b 3 * 3 / 6.
LINE = Instance(
    "six", OPTIONS, [CarClass(0, 3, [1, 0]), CarClass(1, 2, [0, 1]), CarClass(2, 1, [1, 1])]
)
FREE = replace(LINE, options=[Option("a", 2, 2), Option("b", 3, 3)])  # nothing conflicts


def ant_of(name, instance, **parameters):
    return Colony(instance, aco.VARIANTS[name].with_parameters(ants=1, **parameters), 0).builder


def step(builder, position, rule):
    """The car that the ant takes, and the odds that each class had."""
    advance(
        builder._workspace,
        builder._extras,
        ChoiceParameters(*map(float, rule)),
        position,
        position + 1,
    )
    odds = np.exp2(
        builder._workspace.scratch.flat_score[: len(builder.instance.classes)].astype(float)
    )
    return builder.sequences[0, position], odds / odds.sum()


def begin_with(builder, cars):
    """Leaves only one class at a time to take."""
    advance(builder._workspace, builder._extras, ChoiceParameters(1.0, 0.0, 0.0, 1.0, 1.0), 0, 0)
    left = builder._workspace.prefixes.classes_left[0, 0]
    for position, car in enumerate(cars):
        others = np.where(np.arange(len(left)) == car, 0, left)
        if position == 0:  # there, the ants start anew from the demand
            builder._workspace.start.classes_left[0] -= others
        left -= others
        assert step(builder, position, (1, 0, 0, 1, 1))[0] == car
        left += others


def shares(*odds):
    return pytest.approx(np.array(odds) / sum(odds), rel=1e-3, abs=1e-9)


def test_ant_p_weighs_every_car_by_its_conflicts_and_the_days_utilisation():
    builder = ant_of("ant-p", LINE)
    begin_with(builder, [0])
    builder.trail.values[0, 0, :3] = 1, 2, 4
    # Cars left, trail, 1 / (1 + conflicts) squared, utilisation.
    expected = 2 * 1 / 4 * 8 / 6, 2 * 2 * 9 / 6, 1 * 4 / 4 * 17 / 6
    assert step(builder, 1, (1, 2, 1, 0, 1))[1] == shares(*expected)


def test_ant_q_learns_from_the_best_trail_of_the_next_step():
    builder = ant_of("ant-q", FREE, gamma=0.25)
    begin_with(builder, [0])
    builder.trail.values[0, :3, :3] = [[1, 2, 8], [2, 1, 12], [8, 12, 100]]
    assert step(builder, 1, (1, 0, 0, 1, 0.9))[0] == 2
    # Class 2 is then used up, so its 100 does not count.
    assert builder.trail.values[0, 0, 2] == pytest.approx(0.9 * 8 + 0.1 * 0.25 * 12)


def test_additive_is_equation_2_8():
    builder = ant_of("additive", FREE, trail_share=0.25)
    begin_with(builder, [0])
    builder.trail.values[0, 0, :3] = 4, 2, 1
    trail, sight = np.array([4, 2, 1]) / 4, np.array([3, 3, 6]) / 6  # 3 cars left with each option
    assert step(builder, 1, (1, 1, 1, 0, 1))[1] == shares(*(0.25 * trail + 0.75 * sight))


def test_look_ahead_adds_the_cost_so_far_the_cars_and_a_bound_on_the_rest():
    builder = ant_of("look-ahead", LINE, foresight=1)
    begin_with(builder, [0, 0, 1])  # one conflict
    # Only class 0 is free of conflicts, so the others are no candidates.
    assert step(builder, 3, (0, 0, 0, 0, 1))[1] == shares(1, 0, 0)
    # After it, two places can take one of the two cars with b: a bound of 1.
    assert builder._workspace.scratch.flat_score[0] == pytest.approx(
        np.log2(1 / (1 + 1 + 0 + 1)), abs=1e-3
    )


def test_look_ahead_prefers_the_car_that_leaves_room():
    builder = ant_of(
        "look-ahead", replace(LINE, options=[OPTIONS[0], FREE.options[1]]), foresight=1
    )
    begin_with(builder, [1])
    # Four places can take two cars with a: three are left after class 0 or 2, and four after 1.
    assert step(builder, 1, (0, 0, 0, 0, 1))[1] == shares(1 / 2, 1 / 3, 1 / 2)


def test_summation_reads_the_trail_of_all_positions_so_far():
    builder = ant_of("summation", FREE)
    builder.trail.values[:4, :3] = [[1, 2, 3], [4, 1, 1], [1, 1, 5], [50, 50, 50]]
    begin_with(builder, [0, 1])
    car, odds = step(builder, 2, (1, 0, 0, 1, 0.5))
    assert (car, odds) == (2, shares(6, 4, 9))
    assert builder.trail.values[2, 2] == pytest.approx(0.5 * 5 + 0.5 * 0.005)


def test_fant_draws_a_car_by_the_trail_alone():
    builder = ant_of("fant", LINE)
    begin_with(builder, [0])
    builder.trail.values[1, :3] = 1, 2, 5
    exponents = next(aco.VARIANTS["fant"].schedule.exponents())
    assert step(builder, 1, (*exponents, 0, 1))[1] == shares(2 * 1, 2 * 2, 1 * 5)


BEST, OTHER = np.array([0, 1, 0, 2, 0, 1]), np.array([0, 0, 0, 1, 1, 2])


def test_fant_counts_in_whole_numbers_and_resets():
    trail, rule = PositionPheromone(LINE, parts.PositionTrail(1)), parts.Reinforcing(4, patience=2)

    def second_place_after(stalled):
        rule.apply(trail, parts.Cycle(OTHER[None], np.array([5]), BEST, 3, stalled))
        return trail.values[1, :3].tolist()

    after = [second_place_after(stalled) for stalled in (0, 1, 2, 3, 0)]
    assert after == [[2, 5, 1], [3, 9, 1], [4, 6, 2], [6, 10, 2], [2, 5, 1]]


def test_has_qap_swaps_towards_the_trail_and_erases_it():
    builder, rule = ant_of("has-qap", LINE), parts.Erasing(rho_global=0.5, patience=2)
    rule.apply(builder.trail, parts.Cycle(OTHER[None], np.array([5]), BEST, 3, 1))
    assert builder.trail.values[1, :2] == pytest.approx([0.0025, 0.5025])
    order = OTHER.copy()
    builder.swap(order, 1, ChoiceParameters(1, 0, 0, 1, 1))
    assert order.tolist() == [0, 1, 0, 1, 0, 2]  # the one swap that puts both cars as in BEST
    rule.apply(builder.trail, parts.Cycle(OTHER[None], np.array([5]), BEST, 3, 2))
    assert builder.trail.values == pytest.approx(0.005)


def test_has_qap_ants_keep_their_sequences():
    colony = Colony(instances.load("demo"), replace(aco.VARIANTS["has-qap"], polish=None), 0)
    before = colony.builder.sequences.copy()
    small.finish(colony.cycle())
    assert 0 < (colony.builder.sequences != before).sum(axis=1).max() <= 2 * 2


@given(small.instances(max_cars=16, max_window=4, rules=["windows", "excess"]), st.data())
def test_a_replacement_adds_no_conflict_and_frees_a_car_that_fits(instance, data):
    builder = ant_of("aco-r", instance, phi_replace=0, phi_take_back=0)
    length, rule = (
        data.draw(st.integers(0, instance.cars - 1)),
        ChoiceParameters(1.0, 0.0, 0.0, 0.0, 1.0),
    )
    advance(builder._workspace, builder._extras, rule, 0, length)
    problem, _, prefixes, _, scratch, _ = builder._workspace
    before = small.naive_costs(instance, builder.sequences[0, :length])
    with np.errstate(over="ignore"):  # uncompiled, the random numbers warn
        freed = replace_car(problem, prefixes, rule, scratch, builder._extras.revisions, 0, length)
    line = builder.sequences[0, :length]
    assert small.naive_costs(instance, line) <= before
    if freed != NO_CAR:  # a window may be overloaded whichever car ends it
        after = [small.naive_costs(instance, [*line, car]) for car in range(len(instance.classes))]
        assert after[freed] == min(after)
    used = np.bincount(builder.sequences[0, :length], minlength=len(instance.classes))
    assert (used + prefixes.classes_left[0].ravel()[: len(used)] == instance.demand).all()


@pytest.mark.parametrize("way", ["replaced", "taken_back"])
def test_each_revision_helps_the_ants(way):
    demo, chances = instances.load("demo"), {"phi_replace": 0, "phi_take_back": 0}
    own = chances | {"phi_replace" if way == "replaced" else "phi_take_back": 1}
    plain, revised = (
        aco.search(demo, "aco-r", cycles=60, **flags).details["colony"] for flags in (chances, own)
    )
    assert revised["revisions"][way]["successes"] > 0 == plain["revisions"][way]["attempts"]
    assert sum(revised["cycle_costs"]) < sum(plain["cycle_costs"])


@pytest.mark.parametrize(
    "misfit",
    [
        {"construction": parts.Swapping()},
        {"trail": parts.SummedTrail(), "construction": parts.Mixed()},
        {"transition": parts.QTransition(), "construction": parts.Revising()},
    ],
)
def test_parts_that_do_not_fit_are_refused(misfit):
    with pytest.raises(InputError):
        aco.Variant("misfit", **misfit)

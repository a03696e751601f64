"""Move prices against rescoring."""

import os
import subprocess
import sys

import numpy as np
import pytest
import small
from harness import ROOT
from hypothesis import given
from hypothesis import strategies as st

import carseq
import instances
from aco.local import annealing, line, local_search, windows
from aco.local.search import Annealing
from carseq.jit.random import random_state
from carseq.scoring import sequence_costs
from carseq.starts.first_sequence import first_sequence
from carseq.terms.objectives import COLOUR

SIZES = {"max_cars": 24, "max_window": 14, "max_options": 4}


def setting(instance):
    order = first_sequence(instance)
    weights = dict(zip(instance.objectives, instance.weights, strict=True))
    track, needs = line.make_line(instance, order, random_state(0))
    track = track._replace(colour_weight=weights.get(COLOUR, 0))
    return order.tolist(), weights, track, needs


def change(instance, before, after):
    return instance.weighted(
        np.subtract(*(small.naive_costs(instance, o) for o in (after, before)))
    )


@given(small.any_instances(**SIZES).filter(lambda instance: instance.cars > 1), st.data())
def test_window_deltas(instance, data):
    instance = instance if COLOUR not in instance.objectives else small.without_colours(instance)
    order, weights, track, needs = setting(instance)
    tables = windows.make_windows(instance, track, needs, weights)
    windows.count_all(tables, track)
    i, j = sorted(data.draw(st.sets(st.integers(0, instance.cars - 1), min_size=2, max_size=2)))
    head, middle, tail = order[:i], order[i + 1 : j], order[j + 1 :]
    for delta_of, ends, moved in (
        (windows.swap_delta, (i, j), [order[j], *middle, order[i]]),
        (windows.reflection_delta, (i, j), order[i : j + 1][::-1]),
        (windows.insertion_delta, (i, j), [*middle, order[j], order[i]]),
        (windows.insertion_delta, (j, i), [order[j], order[i], *middle]),
    ):
        at = [track.first + end for end in ends]
        delta = sum(
            weight * delta_of(tables, block, *at) for block, weight in enumerate(tables.weight)
        )
        assert delta == change(instance, order, head + moved + tail)


@given(small.instances(plant=True, **SIZES) | small.ruled_instances(20, 7), st.data())
def test_a_moves_delta_in_the_annealing(instance, data):
    order = first_sequence(instance).tolist()
    search = Annealing(instance, np.array(order), random_state(0))
    annealer, track = search._annealer, search._line
    annealer.saving[:] = 2**60
    a = data.draw(st.integers(0, instance.cars - 1))
    b, c, d = sorted(data.draw(st.integers(a + 1, instance.cars)) for _ in range(3))
    flips = data.draw(st.tuples(st.booleans(), st.booleans()))
    first, second = (
        block[:: -1 if flip else 1]
        for block, flip in zip((order[a:b], order[c:d]), flips, strict=True)
    )
    moved = order[:a] + second + order[b:c] + first + order[d:]
    move = line.Move(*(track.first + cut for cut in (a, b, c, d)), *flips)
    delta = track.colour_weight * line.colour_delta(track, move)
    annealing.with_stages(annealer, track, move, 0, 0, 0)
    worths = annealer.accounts[annealer.stages[:, annealing.ACCOUNT], annealing.WORTH]
    delta += worths @ annealer.change[:-1]
    assert delta == change(instance, order, moved)
    assert line.keeps_batch_limit(track, move) == small.keeps_limit(instance, moved)


@given(
    small.any_instances(max_cars=60, max_window=30, max_options=20), st.sampled_from([0, 0.5, 2000])
)
def test_a_compiled_search_keeps_its_own_count_right(instance, temperature):
    start = first_sequence(instance)
    search = local_search(instance, start, random_state(1))
    for _ in range(2):
        search.run(2000, temperature)
        order = search.best_sequence
        assert sorted(order) == sorted(start)
        assert small.keeps_limit(instance, order)
        assert search.best_cost == instance.weighted(small.naive_costs(instance, order))
        assert search.best_cost <= instance.weighted(sequence_costs(instance, start))
        search.restart(start)


@pytest.mark.parametrize("rule", ["excess", "renault"])
def test_very_long_windows_overflow_no_lane(rule):
    instance = instances.generate(3000, ratios=[(300, 2000), (1, 1500)], utilisation=3).with_rule(
        rule
    )
    search = local_search(instance, np.sort(first_sequence(instance)), random_state(1))
    search.run(500)
    assert (search.best_cost,) == sequence_costs(instance, search.best_sequence)


@pytest.mark.parametrize("sort", ["classic", "long", "plant", "rules", "front"])
def test_each_sort_of_solve_also_runs_as_plain_python(sort):
    """With the JIT off, numpy checks every index that compiled code takes on trust."""
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(ROOT)}
    script = ROOT / "tests" / "aco" / "without_jit.py"
    subprocess.run([sys.executable, script, sort], cwd=ROOT, env=env, check=True)


def test_cars_that_differ_only_in_a_later_objective_may_be_swapped():
    options = [carseq.Option("roof", 1, 2), carseq.Option("radio", 1, 2, "low")]
    classes = [carseq.CarClass(radio, 3, [0, radio], "red") for radio in (0, 1)]
    day = carseq.Instance("day", options, classes, "renault")
    search = local_search(day, np.repeat([0, 1], 3), random_state(0))
    line = search._line
    assert len(set(search._annealer.proposer.look[line.first : line.last].tolist())) == 2


def test_more_stages_than_a_word_has_bits_are_all_counted():
    classes = [carseq.CarClass(f"{k}", 20, [], "red", features=["tow"] * k) for k in (0, 1)]
    rules = [
        carseq.Rule(f"{k}", "tow", "exactly 1", (k // 2, k // 2 + 1 + k % 2)) for k in range(2, 74)
    ]
    day = carseq.Instance("day", [], classes, "renault", rules=rules)
    search = local_search(day, np.repeat([0, 1], 20), random_state(0), 1)
    assert len(search._annealer.stages) > 64
    search.run(20_000, 1.0, (-1,))
    assert search.account_units.sum() == sequence_costs(day, search.sequence)[0]

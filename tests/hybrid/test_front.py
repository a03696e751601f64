"""Fronts of trade-offs, against enumeration."""

import json
from dataclasses import replace

import numpy as np
import pytest
import small
from harness import ROOT, examples
from hypothesis import assume, given
from hypothesis import strategies as st

import carseq
import cp
import hybrid
import instances
from aco.local.search import Annealing
from aco.trade_offs.two_trails import TwoTrailColony
from carseq import InputError
from carseq.clocks.deadline import Deadline
from carseq.jit.random import random_state
from carseq.run.archive import ParetoArchive
from carseq.sequences import to_class_sequence
from carseq.starts.first_sequence import first_sequence
from carseq.terms.objectives import COLOUR, HIGH, LOW, MUST
from cp.budget import Budget
from cp.sat.missing_points import missing_points_steps

BOOK = ROOT / "examples"
DAY = carseq.read(BOOK / "orders.csv", ratios_file=BOOK / "ratios.csv", batch_limit=8)


@pytest.fixture
def short_book(tmp_path):
    """Its fronts end on a proof and not on the clock, so a slow machine finds the same ones."""
    lines = (BOOK / "orders.csv").read_text().splitlines(keepends=True)
    (path := tmp_path / "orders.csv").write_text("".join(lines[:11]))
    return path


@st.composite
def trades(draw):
    """A tiny day with two objectives to trade, and perhaps a third to keep."""
    day = draw(small.instances(plant=True, max_window=4) | small.ruled_instances())
    ranked = draw(st.permutations([HIGH, LOW, COLOUR] if day.colour_names else [HIGH, LOW]))
    first, second, *rest = draw(st.permutations(ranked))
    return replace(day, objectives=ranked), (first, second), rest * draw(st.booleans())


def enumerated(day, between, keep):
    """The least costs of what is held, and the pairs that no order with those beats."""
    held = [name for name in day.objectives if name in (MUST, *keep)]
    costs = [
        dict(zip(day.objectives, small.naive_costs(day, order), strict=True))
        for order in small.all_orders(day)
    ]
    least = min([c[name] for name in held] for c in costs)
    pairs = {tuple(c[name] for name in between) for c in costs if [c[n] for n in held] == least}
    unbeaten = (
        p for p in pairs if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in pairs)
    )
    return least, sorted(unbeaten)


@given(trades())
def test_the_position_model_alone_finds_the_whole_front(trade):
    archive = ParetoArchive(trade[0], Deadline(), *trade[1:])
    small.finish(missing_points_steps(archive, Budget(512), 0))
    held, pairs = enumerated(*trade)
    assert archive.is_complete
    assert [(list(e.held), (e.first, e.second)) for e in archive.entries] == [
        (held, pair) for pair in pairs
    ]


@examples(5)
@given(trades(), st.sampled_from(["sweep", "ants"]))
def test_a_tiny_front_is_that_of_enumeration(trade, method):
    day, between, keep = trade
    held, pairs = enumerated(*trade)
    assume(len(pairs) > 1)
    front = hybrid.front(day, between, 20, keep=keep, method=method)
    assert (front.pairs, front.status, front.details.get("failures")) == (pairs, "complete", None)
    for index, point in enumerate(front.points):
        order = to_class_sequence(day, point.sequence)
        assert tuple(point.costs.values()) == small.naive_costs(day, order)
        assert [point.costs[name] for name in front.held] == held
        assert small.keeps_limit(day, order)
        assert cp.check(day, front.result(index), 0).certified


@given(trades(), st.lists(st.sampled_from([1, 2, 150, 10**9]), min_size=4, max_size=4))
def test_a_search_counts_right_in_any_weights(trade, numbers):
    day = trade[0]
    weights = dict(zip(trade[1] + (MUST,) * (MUST in day.objectives), numbers, strict=False))
    search = Annealing(day, first_sequence(day), random_state(0))
    search.reweigh(weights, first_sequence(day))
    search.run(2000, 0.5)
    costs = dict(zip(day.objectives, small.naive_costs(day, search.best_sequence), strict=True))
    assert search.best_cost == sum(weight * costs[name] for name, weight in weights.items())


def test_each_objective_has_a_trail_of_its_own():
    archive = ParetoArchive(DAY, Deadline(), (HIGH, COLOUR), ())
    colony = TwoTrailColony(archive, 0)
    small.finish(colony.cycle(leaning=1))
    first, second = (np.ptp(trail.values) for trail in colony.trails)
    assert first > 0 == second
    assert archive.entries[0].first < archive.entry_for(archive.sequence).first


def test_a_front_is_saved_and_resumed(short_book, tmp_path):
    day = carseq.read(short_book, ratios_file=BOOK / "ratios.csv", batch_limit=8)
    front = hybrid.front(day, "high,colour", 30)
    assert front.complete and len(front.points) > 2
    assert all(sorted(p.vehicles) == sorted(front.points[0].vehicles) for p in front.points)
    (path := tmp_path / "front.json").write_text(json.dumps(front.to_json()))
    assert hybrid.load_front(path).to_json() == front.to_json()
    resumed = hybrid.front(day, front.between, 0, starts=[p.vehicles for p in front.points])
    assert resumed.pairs == front.pairs

    data = front.to_json()
    data["points"][1]["costs"] = data["points"][0]["costs"]
    path.write_text(json.dumps(data))
    with pytest.raises(InputError, match=r"point 2.*do not match"):
        hybrid.load_front(path)


def test_a_front_of_the_first_format_opens():
    front = hybrid.load_front(small.SAVED / "front_1.json")
    assert front.pairs == enumerated(front.instance, front.between, ())[1]


@pytest.mark.parametrize(
    ("day", "between", "keep", "words"),
    [
        (instances.load("tiny"), None, (), "needs two objectives"),
        (DAY, "high", (), "two different"),
        (DAY, "high,high", (), "two different"),
        (DAY, "high,colour", "high", "not kept"),
        (DAY, "high,must", (), "never traded"),
        (DAY, "high,speed", (), "unknown objective"),
        (replace(DAY, objectives=(HIGH, COLOUR)), "high,low", (), "has no objective low"),
    ],
)
def test_objectives_that_make_no_front_are_refused(day, between, keep, words):
    with pytest.raises(InputError, match=words):
        hybrid.front(day, between, 0, keep=keep)


def test_any_point_becomes_a_plan(cli, short_book, tmp_path):
    (tmp_path / "must.csv").write_text("when,rule,priority\ncolour = white,at least 1 apart,must\n")
    day = short_book, "--ratios", BOOK / "ratios.csv", "--rules", "must.csv", "--batch-limit", 8
    search = "--between", "high,colour", "--time", 30, "--json", "-o", "f.json", "-o", "middle.csv"
    points = json.loads(cli("front", *day, *search).stdout)["points"]
    assert len(points) > 1 and {point["costs"][MUST] for point in points} == {0}
    cli("front", *day, "--start", "f.json", "--point", len(points), "--out", "last.xlsx")
    assert (
        json.loads(cli("check", *day, "last.xlsx", "--json").stdout)["costs"]
        == (points[-1]["costs"])
    )
    assert json.loads(cli("check", *day, "middle.csv", "--json").stdout)["costs"] in [
        point["costs"] for point in points
    ]
    assert "no point 99" in cli("front", *day, "--start", "f.json", "--point", 99, status=2).stderr
    assert "another day" in cli("front", *day[:3], "--start", "f.json", status=2).stderr
    assert "front --point" in cli("check", *day, "f.json", status=2).stderr

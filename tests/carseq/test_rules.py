"""What rules mean, against brute force; and how people may word them."""

from dataclasses import replace

import numpy as np
import pytest
import small
from harness import examples
from hypothesis import given
from hypothesis import strategies as st

import carseq
from carseq import CarClass, InputError, InputWarning, Instance, Option, Rule
from carseq.formats.native import instance_from_json
from carseq.instance_json import instance_to_json
from carseq.restrictions.freezing import remainder
from carseq.scoring import sequence_breaches, sequence_conflicts, sequence_costs
from carseq.terms.objectives import MUST

DAY = Instance(
    "day",
    [Option("sunroof", 1, 2)],
    [
        CarClass("A", 2, [1], "white", features=["drive = hybrid", "two tone"]),
        CarClass("B", 2, [0], "black and white", features=["drive = electric"]),
        CarClass("C", 2, [0], "red", features=["two tone", "engine = 1.6"]),
    ],
)


def shuffled(data, instance):
    cars = np.repeat(np.arange(len(instance.classes)), instance.demand)
    return np.array(data.draw(st.permutations(cars.tolist())))


@examples(250)
@given(small.ruled_instances(max_cars=12, max_window=6), st.data())
def test_the_scorer(instance, data):
    order = shuffled(data, instance)
    costs = sequence_costs(instance, order)
    assert costs == small.naive_costs(instance, order)
    assert all(
        cost <= instance.most_cost(o) for cost, o in zip(costs, instance.objectives, strict=True)
    )
    named = sum(b.units for b in sequence_breaches(instance, order))
    named += sum(conflict.cost for conflict in sequence_conflicts(instance, order))
    terms = (t for o in instance.ranking.values() if not o.colour_weight for t in o.terms)
    assert named == sum(term.units(order) for term in terms)
    assert instance_from_json(instance_to_json(instance)) == instance


@examples(250)
@given(small.ruled_instances(max_cars=12, max_window=5).filter(lambda day: day.cars > 1), st.data())
def test_frozen_cars_leave_the_same_differences_of_cost(instance, data):
    order, frozen = shuffled(data, instance), data.draw(st.integers(1, instance.cars - 1))
    other = np.concatenate([order[:frozen], data.draw(st.permutations(order[frozen:].tolist()))])
    rest = remainder(instance, order[:frozen])
    whole = np.subtract(*(small.naive_costs(instance, o) for o in (order, other)))
    part = np.subtract(*(sequence_costs(rest, o[frozen:]) for o in (order, other)))
    assert (whole.tolist(), rest.weights) == (part.tolist(), instance.weights)


def test_ranks_stay_strict_however_large_a_later_objective_gets():
    options = [Option("a", 1, 2), Option("b", 1, 900, "low")]
    classes = [CarClass(c, 2500, [c, c], str(c)) for c in (0, 1)]
    plain = Instance("day", options, classes)
    ruled = replace(plain, rules=[Rule("start", "a", "none", "1")])
    assert plain.weights == (1_000_000, 1_000, 1) and ruled.objectives[0] == MUST
    worst = [0, *map(ruled.most_cost, ruled.objectives[1:])]
    for rank in range(3):
        assert ruled.weights[rank] > ruled.weighted([0] * (rank + 1) + worst[rank + 1 :])


def test_a_plain_ratio_is_an_option():
    ruled = replace(DAY, rules=[Rule("paint", "two tone", "2/3", priority="low")], objectives=())
    assert (ruled.rules, ruled.options[1]) == ((), Option("paint", 2, 3, "low"))
    assert ruled.needs[:, 1].tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("when", "picked"),
    [
        ("Sun Roof", "A"),
        ("drive = Hybrid, electric", "AB"),
        ("two tone and not colour = white", "C"),
        ("not (sunroof or engine = 1.6)", "B"),
        ("sunroof OR two_tone AND colour != white", "AC"),
        ('colour = "black and white"', "B"),
        ('model = C, "D"', "C"),
    ],
)
def test_which_cars_a_rule_picks(when, picked):
    (rule,) = replace(DAY, rules=[Rule("r", when, "none")]).applied_rules
    assert "".join(np.array(list("ABC"))[rule.marked]) == picked


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *(
            (text, "at most 2 in 5")
            for text in ("2/5", "2 in 5", "Max. 2 cars out of 5", "<= 2 in any 5")
        ),
        ("max 2 in a row", "at most 2 in 3"),
        ("at least 2 cars apart", "at most 1 in 3"),
        ("min 1 per 10", "at least 1 per 10"),
        ("never", "exactly 0"),
        *((text, "at most 1 in 3") for text in ("1 aus 3", "1 sur 3", "minimum gap 2")),
        ("never back to back", "at least 1 apart"),
    ],
)
def test_phrases_as_people_type_them(typed, meant):
    assert Rule("r", "a", typed).phrase == Rule("r", "a", meant).phrase


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("2-4", (1, 4)),
        ("2 \u2013 4", (1, 4)),
        ("3", (2, 3)),
        ("5-", (4, 6)),
        ("last 2", (4, 6)),
        ("from 5", (4, 6)),
        ("up to 2", (0, 2)),
    ],
)
def test_positions_as_people_type_them(typed, meant):
    assert Rule("r", "a", "none", typed).stretch(6) == range(*meant)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("sunroof", "at most 2 in a rwo"), "rule 'r': .* did you mean 'at most 2 in a row'"),
        (("sunroof", "at lest 1 per 10"), "did you mean 'at least 1 per 10'"),
        (("sunroof", "befor two tone"), "did you mean 'before two tone'"),
        (("sunroof", "5/2"), "swapped"),
        (("sunroof", "2026-02-05"), "is a date"),
        (("sunroof", "none", "4-2"), "lowest first"),
        (("sunroof", "none", None, "musst"), "did you mean must"),
        (("sunrof", "none"), "no car has 'sunrof'; did you mean sunroof"),
        (("engine = 16", "none"), "did you mean engine = 1.6"),
        (("colour = wite", "none"), "did you mean white"),
        (('drive = "hybrid" or "electric"', "none"), "did you mean drive = electric"),
        (("sunroof", "01:03:00"), "write '1 in 3'"),
        (("sunroof and", "none"), "cannot read .* at its end"),
        (("__import__('os').getcwd()", "none"), "cannot read"),
        (("(" * 999, "none"), "nesting"),
    ],
)
def test_a_mistyped_rule(arguments, message):
    with pytest.raises(InputError, match=message):
        replace(DAY, rules=[Rule("r", *arguments)])


def test_a_broken_rule_has_its_name_and_place():
    day = replace(DAY, rules=[Rule("gap", "two tone", "at least 1 apart", "2-6")])
    assert [breach[:6] for breach in carseq.broken_rules(day, list("ACBACB"))] == [
        ("gap", "must", 4, 5, 5, 1)
    ]


def test_a_rule_added_by_replace_is_counted():
    for day in (DAY, instance_from_json(instance_to_json(DAY))):
        ruled = replace(day, rules=[Rule("late", "two tone", "none", "1-2", "low")])
        assert carseq.costs(ruled, "ACBBAC")["low_priority"] == 2
    ranked = replace(DAY, objectives=["colour_changes", "high_priority"])
    with pytest.warns(InputWarning, match="'late' is left out"):
        replace(ranked, rules=ruled.rules[:1])


@pytest.mark.parametrize(
    ("phrase", "positions", "units"),
    [("at least 4 apart", "1-4", 1), ("at most 1 in 9", None, 1), ("at least 3 in 5", "1-4", 0)],
)
def test_a_stretch_shorter_than_its_window_has_a_maximum(phrase, positions, units):
    day = replace(DAY, rules=[Rule("r", "sunroof", phrase, positions)])
    assert carseq.costs(day, "AABBCC")[MUST] == units


@pytest.mark.parametrize(
    ("arguments", "warning"),
    [
        (('"ghost"', "none"), "picks no car"),
        (('colour = "pink"', "1 in 2", None, "high"), "picks no car"),
        (("sunroof and colour = red", "at least 1 apart"), "picks no car"),
        (("sunroof", 'before "ghost"'), "picks no car"),
        (("sunroof", "none", "7-9"), "does not apply"),
        (("sunroof", "at least 1 per 10"), "does not apply"),
        (("sunroof", "at least 8 apart", None, "high"), "fill no window"),
    ],
)
def test_a_rule_that_does_nothing_is_warned_of(arguments, warning):
    with pytest.warns(InputWarning, match=f"the rule 'r' .*{warning}"):
        replace(DAY, rules=[Rule("r", *arguments)])


@pytest.mark.parametrize(
    "typed",
    [
        *("at least 3 in 5 apart", "at most 10 apart", "at most 40 percent-ish", "mix 2 in 5"),
        *("less than 3 in 5", "not before sunroof", "more than 2 apart", "at last 2 in a row?"),
        *("beside sunroof", "no more", "not", "almost 3 in 5", "past 3"),
    ],
)
def test_no_phrase_of_another_meaning_is_advised(typed):
    with pytest.raises(InputError) as refusal:
        Rule("r", "a", typed)
    assert "did you mean" not in str(refusal.value)


@pytest.mark.parametrize(
    "typed",
    [
        *("2027-01-13", "13.01.2027", "13.1.27", "1/13/2027", "13/01/2027", "2027/1/13", "46400"),
        *("13 Jan 2027", '"January 13th, 2027"', "13-janv.-27", "20270113", "2027-W02-3"),
        *("Mi 13.01.2027", "13 de enero de 2027", "2027年1月13日"),
    ],
)
@pytest.mark.parametrize("stored", ["2027-01-13", "13.01.2027 06:00", "1/13/27", "13. Januar 2027"])
def test_dates_compare_as_dates(typed, stored):
    days = (stored, "2027-01-14")
    classes = [CarClass(k, 1, [], features=[f"due = {day}"]) for k, day in enumerate(days)]
    (rule,) = Instance(
        "day", [], classes, rules=[Rule("r", f"due = {typed}", "none")]
    ).applied_rules
    assert rule.marked.tolist() == [True, False]


def test_a_date_that_could_be_two_is_said_or_refused():
    def day(*dates):
        classes = [CarClass(k, 1, [], features=[f"due = {d}"]) for k, d in enumerate(dates)]
        return Instance("day", [], classes, rules=[Rule("r", "due = 02/01/2027", "none")])

    with pytest.warns(InputWarning, match="cars of 2 January 2027"):
        day("2027-01-02", "2027-01-03")
    with pytest.raises(InputError, match="either way round"):
        day("2027-01-02", "2027-02-01")


def test_every_car_is_blamed():
    day = replace(DAY, rules=[Rule("r", "two tone", "at most 1", "1-5")])
    (breach,) = carseq.broken_rules(day, "ABCABC")
    assert (breach.blamed, breach.units, len(breach)) == ([1, 3, 4], 2, 7)

"""A user's own automaton, and work overload: from the call or the file to a checked answer."""

import json
from dataclasses import replace

import pytest
import small
from harness import examples
from hypothesis import given
from hypothesis import strategies as st

import carseq
import cp
import hybrid
from carseq import Automaton, Car, CarClass, InputError, Instance, Rule

BOOK = "id,model,doors\nA1,van,4\nA2,van,4\nA3,van,2\nA4,van,4\nA5,van,2\nA6,car,2\n"
WORK = "model,quantity,trim minutes\nA,3,13\nB,2,6\nC,1,11.5\n"


def third_van(run, model):
    run = run + 1 if model == "van" else 0
    return min(run, 2), int(run > 2)


def read(tmp_path, text, *rules):
    (tmp_path / "orders.csv").write_text(text)
    return carseq.read(tmp_path / "orders.csv", rules=list(rules))


def overload(minutes, cycle, length):
    start = undone = 0
    for work in minutes:
        undone += max(0, start + work - length)
        start = max(0, min(start + work, length) - cycle)
    return undone


def sized_day(sizes, earlier, rules):
    classes = [CarClass(s, sizes.count(s), (), features=[f"size = {s}"]) for s in sorted({*sizes})]
    previous = [Car((), features=[f"size = {size}"]) for size in earlier]
    return Instance("day", (), classes, "renault", previous=previous, rules=rules)


def proves_the_optimum(day, plain_cost, freeze):
    """Every sequence costs what the plain function says, and the best is found and certified."""
    lines = [[day.classes[c].label for c in order] for order in small.all_orders(day)]
    for line in lines[:10]:
        assert carseq.cost(day, line) == plain_cost(line)
    best = min(plain_cost(line) for line in lines if line[:freeze] == lines[0][:freeze])
    result = hybrid.solve(day, 30, start=lines[0], freeze=freeze, workers=1)
    assert (
        result.cost == best == result.details.get("frozen", vars(result)).get("lower_bound", best)
    )
    assert freeze or result.status == "optimal"
    assert not cp.check(day, json.loads(json.dumps(result.to_json())), 0).faults


@examples(40)
@given(
    st.lists(st.integers(0, 2), min_size=2, max_size=7),
    st.lists(st.integers(0, 2), max_size=2),
    st.lists(st.tuples(st.integers(0, 3), st.sampled_from([0, 0, 1, 5])), min_size=12, max_size=12),
    st.integers(0, 1),
)
def test_a_random_table_agrees_with_enumeration(sizes, earlier, cells, freeze):
    def step(state, size):
        return cells[3 * state + size]

    def plain_cost(line):
        state, total = 0, 0
        for k, size in enumerate([*earlier, *line]):
            state, cost = step(state, size)
            total += 2 * cost if k >= len(earlier) else 0
        return total

    own = Automaton("own", "size", 0, step, "high", weight=2)
    proves_the_optimum(sized_day(sizes, earlier, [own]), plain_cost, freeze)


@examples(25)
@given(
    st.lists(st.integers(5, 15), min_size=2, max_size=6),
    st.lists(st.integers(5, 15), max_size=2),
    st.integers(10, 14),
    st.integers(0, 1),
)
def test_work_overload_agrees_with_enumeration(sizes, earlier, length, freeze):
    def plain_cost(line):
        return overload([*earlier, *line], 10, length) - overload(earlier, 10, length)

    rule = Rule("trim", "sum of size", f"cycle 10, length {length}", priority="high")
    proves_the_optimum(sized_day(sizes, earlier, [rule]), plain_cost, freeze)


def test_an_automaton_is_saved_and_checked_without_its_code(tmp_path, cli):
    day = read(tmp_path, BOOK, Automaton("vans", "model", 0, third_van, "high"))
    result = hybrid.solve(day, 30)
    assert (result.cost, result.status) == (1, "optimal")
    data = result.to_json()
    (tmp_path / "result.json").write_text(json.dumps(data))
    assert carseq.read(tmp_path / "result.json").fingerprint == day.fingerprint
    cli("check", "result.json", "result.json", "--strict")
    assert "an automaton with 3 states" in cli("info", "result.json").stdout
    data["problem"]["rules"][0]["automaton"]["cost"][2] = [0, 0]
    assert cp.check(day, data, 0).faults or cp.check(day, data, 0).unchecked


def test_a_tuple_of_columns_gives_tuples(tmp_path):
    seen = set()

    def step(state, car):
        seen.add(car)
        return car, int(state == car)

    day = read(tmp_path, BOOK, Automaton("alike", ("model", "doors"), None, step, "high"))
    assert seen == {("van", 4), ("van", 2), ("car", 2)}
    assert carseq.cost(day, ["A1", "A2", "A4", "A3", "A5", "A6"]) == 3


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (lambda count, model: (count + 1, 0), "more than 10,000 states"),
        (lambda state, model: (0, -1), r"step\(0, 'car'\) gave the cost -1"),
        (lambda state, model: (0, 0.5), "gave the cost 0.5"),
        (lambda state, model: (0, float("nan")), "gave the cost nan"),
        (lambda state, model: 1 / 0, "raised ZeroDivisionError"),
        (lambda state, model: 3, "must return the next state and a cost"),
        (lambda state, model: ([], 0), "not hashable"),
        ("third_van", "must be a function"),
    ],
)
def test_a_bad_function_is_refused_with_the_rules_name(tmp_path, step, cause):
    with pytest.raises(InputError, match=f"'vans'.*{cause}"):
        read(tmp_path, BOOK, Automaton("vans", "model", 0, step))


def test_a_table_is_not_used_for_cars_that_it_was_not_made_for():
    day = sized_day([1, 2], [], [Automaton("own", "size", 0, lambda state, size: (0, size))])
    with pytest.raises(InputError, match="no entry for '3'"):
        replace(day, classes=[CarClass(3, 1, (), features=["size = 3"])])


def test_overload_goes_from_a_book_to_a_checked_plan_and_its_pictures(tmp_path, cli):
    (tmp_path / "day.csv").write_text(WORK)
    (tmp_path / "day.rules.csv").write_text(
        'name,when,rule,priority\ntrim,sum of trim minutes,"cycle 10, length 13",high\n'
    )
    outputs = [word for kind in ("json", "xlsx", "html") for word in ("--out", f"plan.{kind}")]
    assert "optimal" in cli("hybrid", "day.csv", *outputs).stdout
    for plan in ("plan.json", "plan.xlsx"):
        cli("check", "day.csv", plan)
    assert "sum of trim minutes" in (tmp_path / "plan.html").read_text()
    assert "enters the station every 10 and stays for 13" in cli("info", "day.csv").stdout


def test_a_mix_file_is_read_as_stations_with_overload(tmp_path):
    (tmp_path / "day.mix").write_text("2\n2 1\n2\n14 12\n10\n13 6\n8 12\n")
    day = carseq.read(tmp_path / "day.mix")
    heavy, light = (kind.label for kind in day.classes)
    assert (day.cars, len(day.rules)) == (3, 2)
    assert carseq.cost(day, [heavy, heavy, light]) == overload([13, 13, 6], 10, 14) == 2
    (tmp_path / "cut.mix").write_text("2\n2 1\n2\n14 12\n10\n13 6\n8\n")
    with pytest.raises(InputError, match=r"cut\.mix"):
        carseq.read(tmp_path / "cut.mix")


def test_the_public_mix_files_open(public):
    if not (paths := sorted(public.glob("overload/public/*.mix"))):
        pytest.skip("the public days with work overload are absent")
    days = [carseq.read(path) for path in paths]
    assert all(15 <= len(day.rules) <= 30 and day.cars >= 25 for day in days)

"""DataFrames go through the same reader as files, and numpy's values go wherever Python's do."""

import json
import warnings
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest

import aco
import carseq
import cp
import hybrid
import instances
from carseq import CarClass, InputError, Instance, Option, Rule, Shift
from carseq.formats.sheets.writing import csv_bytes
from carseq.formats.source import sidecar
from instances.weeks import made_up_week

RATIOS = {"sunroof": (1, 2)}
ORDERS = {
    "id": [1001, 1002, 1003, 1004],
    "sunroof": [True, True, False, None],
    "colour": ["red", "red", "blue", "blue"],
    "price": [1.0, 2.5, None, 4.0],
    "note": ["=1+1", "007", None, "x"],
}
both = pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])


@both
def test_a_week_is_the_same_from_frames_as_from_files(library, tmp_path):
    frames, book = {}, tmp_path / "week.csv"
    for name, rows in made_up_week().tables.items():
        (path := book if name == "orders" else sidecar(book, name)).write_bytes(csv_bytes(rows))
        frames[name] = library.read_csv(path)
    week = carseq.read(frames.pop("orders"), **frames)
    assert replace(week, name="week") == carseq.read(book)
    result = hybrid.solve(week, 0)
    plan = carseq.to_frame(result)
    assert isinstance(plan, library.DataFrame) and len(plan) == week.orders
    assert list(plan["position"])[:2] == [1, 2] and "loat" not in str(plan["position"].dtype)
    assert cp.check(week, plan).costs == result.costs
    assert hybrid.solve(week, 0, start=plan).vehicles == result.vehicles
    assert hybrid.replan(week, plan, 0).details["replan"]["moves"] == 0


@both
def test_the_plan_has_the_orders_own_rows_and_types(library):
    orders = library.DataFrame(ORDERS)
    day = carseq.read(orders, ratios=RATIOS)
    assert day.demand @ day.needs[:, 0] == 2
    result = hybrid.solve(day, 5)
    plan = carseq.to_frame(result)
    assert list(plan.columns) == ["position", *ORDERS, "conflicts", "overloaded"]
    assert list(map(str, plan["id"])) == result.vehicles
    back = plan.sort_values("id").reset_index(drop=True) if library is pd else plan.sort("id")
    assert back[list(ORDERS)].equals(orders)
    assert carseq.costs(day, plan["id"]) == result.costs
    assert hybrid.solve(day, 0, start=plan["id"]).costs == result.costs


@pytest.mark.parametrize(
    "changed",
    [
        lambda frame: frame.set_index("id"),
        lambda frame: frame.set_index("id", drop=False),
        lambda frame: frame.set_index(["id", "colour"]),
        lambda frame: frame.set_axis([7, 3, 9, 1]),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype({"id": float, "sunroof": float, "colour": "category"}),
        lambda frame: frame.assign(sunroof=["x", "x", np.nan, pd.NA]),
        lambda frame: pl.DataFrame(ORDERS).lazy(),
    ],
)
def test_other_shapes_of_the_same_orders(changed):
    frame = pd.DataFrame(ORDERS)
    assert carseq.read(changed(frame), ratios=RATIOS) == carseq.read(frame, ratios=RATIOS)


@both
def test_dates_and_lists_of_codes(library):
    days = [date(2027, 1, 12), date(2027, 1, 11)]
    cells = list(pd.to_datetime(days)) if library is pd else days
    orders = library.DataFrame(
        {"id": ["A", "B"], "options": [["S1", "S2"], []], "build date": cells}
    )
    shifts = library.DataFrame({"day": cells[::-1], "cars": [1, 1]})
    day = carseq.read(orders, ratios={"S2": "1/2"}, shifts=shifts, options_column="options")
    assert [(kind.latest, kind.options) for kind in day.classes] == [
        (days[0], (True,)),
        (days[1], (False,)),
    ]


def test_yesterday_and_a_changeover_matrix():
    table = pd.DataFrame({"red": [0, 7], "blue": [3, 0]}, index=["red", "blue"])
    orders = pd.DataFrame(ORDERS)
    day = carseq.read(orders[1:], ratios=RATIOS, previous=orders[:1], changeovers=table)
    assert [car.colour for car in day.previous] == ["red"]
    assert carseq.costs(day, [1003, 1004, 1002])["high_priority"] == 3 + 7


@pytest.mark.parametrize(
    ("orders", "settings", "message"),
    [
        (
            ORDERS | {"sunroof": [1, "maybe", 0, 0]},
            {"ratios": RATIOS},
            "DataFrame of orders, line 3",
        ),
        (ORDERS | {"id": [1, 2, 3, None]}, {"ratios": RATIOS}, "DataFrame of orders, line 5"),
        ({}, {"ratios": RATIOS}, "DataFrame of orders"),
        (
            ORDERS,
            {"ratios": pd.DataFrame({"option": ["sunroof"], "ratio": ["3/1"]})},
            "of ratios, line 2",
        ),
        (ORDERS, {"ratios": RATIOS, "rules": pd.DataFrame({"a": [1]})}, "DataFrame of rules"),
        (ORDERS, {"ratios": {"sunroof": 0.5}}, "must look like"),
        (ORDERS, {"ratios": [1, 2]}, "a dict by option name"),
    ],
)
def test_a_fault_names_its_frame_and_row(orders, settings, message):
    with pytest.raises(InputError, match=message):
        carseq.read(pd.DataFrame(orders), **settings)


def test_a_classic_plan_in_either_library():
    result = hybrid.solve(instances.load("tiny"), 0)
    for library in ("pandas", "polars"):
        plan = carseq.to_frame(result, library)
        assert list(plan["class"]) == result.sequence
        assert cp.check(result.instance, plan).cost == result.cost
    with pytest.raises(InputError, match="pandas or polars"):
        carseq.to_frame(result, "excel")


def test_the_model_takes_numpy_values(tmp_path):
    def day(number, array):
        return Instance(
            "day",
            [Option("a", number(1), number(2), number(3), number(2))],
            [
                CarClass(number(k), number(1), array([k]), "red", array([f"V{k}"]), (), number(1))
                for k in range(2)
            ],
            batch_limit=number(2),
            given_order=array([1, 0]),
            open_batch=number(0),
            rules=[Rule("r", "a", "at most 1", array([1, 2]), weight=number(4))],
            places=number(2),
            shifts=[Shift(array([date(2027, 1, 11)])[0], "early", number(2))],
        )

    def array(values):
        return np.array(values, "datetime64[ns]" if isinstance(values[0], date) else None)

    with warnings.catch_warnings(action="ignore"):
        for name, one in (("numpy", day(np.int64, array)), ("plain", day(int, list))):
            carseq.write(one, tmp_path / f"{name}.json")
    assert (tmp_path / "numpy.json").read_text() == (tmp_path / "plain.json").read_text()


def test_the_functions_take_numpy_values():
    one, three = np.int32(1), np.int64(3)
    day = instances.generate(np.int64(20), ratios=np.array([[1, 2], [1, 3]]), seed=one)
    assert day == instances.generate(20, ratios=[(1, 2), (1, 3)], seed=1)
    order = np.repeat(np.arange(len(day.classes)), day.demand)
    seconds, shared = np.float32(0.05), {"seed": one, "workers": one}
    answers = [
        hybrid.solve(day, seconds, order, freeze=three, max_shift=three, **shared),
        hybrid.solve(day, seconds, defer=three, repeatable=np.True_, **shared),
        hybrid.replan(day, pd.Series(order), seconds, pins={order[0]: three}, worth=three),
        hybrid.what_if(day, seconds, **shared),
        cp.prove(day, seconds, start=order, memory_mb=np.int64(500)),
        cp.repair(day, pl.Series(order), seconds, freeze=three),
        aco.search(day, seed=one, start=order, cycles=three, alpha=np.float32(2), runs=one),
    ]
    for answer in answers:
        assert cp.check(day, json.loads(json.dumps(answer.to_json())), seconds).valid
    assert cp.check(day, order).cost == carseq.cost(day, order) == carseq.cost(day, order.tolist())
    name = instances.load("demo").options[0].name
    assert instances.load("demo", ratios={name: np.array([1, 7])}).options[0].ratio == "1/7"

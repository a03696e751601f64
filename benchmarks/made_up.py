"""The benchmarks' made-up lines, days and weeks. A seed always gives the same one."""

import csv
import random
from collections import Counter
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from common import SCRATCH

import carseq
import hybrid
import instances

LONGER_WINDOWS = [(1, 2), (2, 3), (1, 3), (2, 5), (1, 5), (1, 4), (3, 7), (2, 7)]
# A name has the number of cars, and then of options if not five.
LINES: dict[str, dict] = {
    "long_1000": {"utilisation": 0.99, "classes": 26, "seed": 3},
    "long_3000": {"utilisation": 0.99, "classes": 26, "seed": 5},
    "long_10000": {"utilisation": 0.98, "classes": 24, "seed": 6},
    "long_40000": {"utilisation": 0.98, "classes": 24, "seed": 7},
    "wide_300_10": {"options": 10, "utilisation": 0.85, "classes": 30, "seed": 0},
    "wide_1000_10": {"options": 10, "utilisation": 0.85, "classes": 30, "seed": 2},
    "wide_5000_10": {"options": 10, "utilisation": 0.85, "classes": 30, "seed": 4},
    "wide_1000_8": {"ratios": LONGER_WINDOWS, "utilisation": 0.9, "classes": 30, "seed": 8},
    "wide_500_15": {"options": 15, "utilisation": 0.75, "classes": 40, "seed": 9},
}

CYCLE = 10  # minutes, on a day of work overload
MODELS = 12
WORK_LOAD = 0.99

WEEK_DAYS = [f"2027-01-{day}" for day in range(11, 16)]
WEEK_SHIFTS = ("early", "late")
WEEK_OPTIONS = ["roof", "tow bar", "leather", "four wheel", "hybrid drive"]
WEEK_MODELS = ["Heron", "Kite", "Lark"]
GAP = 4  # cars between two with right-hand drive
RULE_HEADER = ["name", "when", "rule", "priority"]


def line(name: str) -> Path:
    """The file of one of the `LINES`."""
    path = SCRATCH / f"{name}.txt"
    if not path.exists():
        carseq.write(instances.generate(int(name.split("_")[1]), **LINES[name]), path)
    return path


def _write(folder: Path, name: str, rows: Sequence[Sequence[object]]) -> None:
    folder.mkdir(exist_ok=True)
    with (folder / f"{name}.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def overload_day(cars: int, stations: int, seed: int) -> Path:
    """The folder of a day whose stations all have work for 99% of their time."""
    draw = random.Random(seed)
    lengths = [draw.randint(13, 15) for _ in range(stations)]
    popularity = [draw.uniform(1, 4) for _ in range(MODELS)]
    further_cars = Counter(draw.choices(range(MODELS), popularity, k=cars - MODELS))
    demand = [1 + further_cars[model] for model in range(MODELS)]
    orders: list[list[object]] = [[f"M{model + 1:02}", demand[model]] for model in range(MODELS)]
    header = ["model", "quantity"]
    rules = [RULE_HEADER]
    for number, length in enumerate(lengths, 1):
        load = 0.0
        while abs(load - WORK_LOAD) >= 0.01:
            minutes = [draw.randint(6, length) for _ in range(MODELS)]
            load = sum(m * d for m, d in zip(minutes, demand, strict=True)) / cars / CYCLE
        for order, own in zip(orders, minutes, strict=True):
            order.append(own)
        header.append(f"station {number} minutes")
        phrase = f"cycle {CYCLE}, length {length}"
        rules.append([f"station {number}", f"sum of {header[-1]}", phrase, "high"])
    folder = SCRATCH / f"overload_{cars}_{stations}_{seed}"
    _write(folder, "orders", [header, *orders])
    _write(folder, "rules", rules)
    return folder


def truck_day(trucks: int, seed: int) -> Path:
    """The folder of a truck line's day, with sums, an even spread, batches and a barred pair."""
    draw = random.Random(seed)
    orders: list[list] = []
    for number in range(trucks):
        (cab,) = draw.choices(["day", "sleeper", "crew"], [5, 4, 1])
        (axles,) = draw.choices([2, 3, 4], [5, 3, 2])
        (paint,) = draw.choices(["white", "red", "blue", "grey", "yellow"], [8, 3, 3, 2, 1])
        chassis_minutes = 4 * axles + draw.randint(0, 4)
        trim_minutes = {"day": 8, "sleeper": 14, "crew": 19}[cab] + draw.randint(0, 3)
        orders.append([f"T{number:04}", cab, axles, paint, chassis_minutes, trim_minutes])
    header = ["id", "cab", "axles", "paint", "chassis minutes", "trim minutes"]
    rules: list[list[object]] = [["name", "when", "rule", "positions", "priority", "weight"]]
    for station in ("chassis", "trim"):
        column = header.index(f"{station} minutes")
        limit = round(3.08 * sum(order[column] for order in orders) / trucks)
        phrase = f"at most {limit} in 3"
        rules.append([f"{station} line", f"sum of {station} minutes", phrase, "", "high", 1])
    rules += [
        ["cab supply", "each cab", "spread evenly within 1", "", "high", 1],
        ["booth changes", "each paint", "few changes", "", "high", 4],
        ["booth batches", "each paint", "3 to 10 in a row", "", "must", ""],
        ["heavy frames", "axles = 4", "not directly after cab = crew", "", "must", ""],
    ]
    folder = SCRATCH / f"trucks_{trucks}_{seed}"
    _write(folder, "orders", [header, *orders])
    _write(folder, "rules", rules)
    return folder


@cache
def planted_week(cars: int, seed: int) -> tuple[Path, int]:
    """The folder of a tight week, and its optimum.

    The plain line is solved first. Rules and dates are then drawn that this plan keeps, so they
    cannot raise the optimum.
    """
    draw = random.Random(seed)
    folder = SCRATCH / f"week_{cars}_{seed}"
    plain = instances.generate(cars, utilisation=0.99, classes=24, seed=seed)
    needs = [kind.options for kind in plain.classes for _ in range(kind.demand)]
    draw.shuffle(needs)
    orders = {f"P{k:05}": ["x" if need else "" for need in own] for k, own in enumerate(needs)}
    ratios = [f"{option.capacity} in {option.window}" for option in plain.options]
    _write(folder, "ratios", [["option", "ratio"], *zip(WEEK_OPTIONS, ratios, strict=True)])
    _write(folder, "orders", [["id", *WEEK_OPTIONS], *([id_, *orders[id_]] for id_ in orders)])
    day = carseq.read(folder / "orders.csv", ratios_file=folder / "ratios.csv", rule="renault")
    best = hybrid.solve(day, 120, workers=2, repeatable=True)
    assert best.status == "optimal" and best.vehicles

    per_shift = cars // len(WEEK_DAYS) // len(WEEK_SHIFTS)
    busiest_shifts = _add_columns(orders, best.vehicles, per_shift, draw)
    header = ["id", *WEEK_OPTIONS, "RHD", "model", "first day", "last day"]
    _write(folder, "orders", [header, *([id_, *orders[id_]] for id_ in orders)])
    shifts = [[day, shift, per_shift] for day in WEEK_DAYS for shift in WEEK_SHIFTS]
    _write(folder, "shifts", [["day", "shift", "cars"], *shifts])
    gap = ["right-hand drive", "RHD", f"at least {GAP} apart", "must"]
    quotas = [
        [model, f"model = {model}", f"at most {busiest_shifts[model]} per shift", "must"]
        for model in WEEK_MODELS[:2]
    ]
    _write(folder, "harmless", [RULE_HEADER, ["anything", "all", f"at most {cars}", "must"]])
    _write(folder, "gap", [RULE_HEADER, gap])
    _write(folder, "quotas", [RULE_HEADER, gap, *quotas])
    return folder, best.cost


def _add_columns(
    orders: dict[str, list[str]], plan: list[str], per_shift: int, draw: random.Random
) -> dict[str, int]:
    """Gives each order a side, a model and perhaps dates that suit its place in the plan. Returns
    the most cars of each model in any shift."""
    usual_model = {tuple(marks): draw.choice(WEEK_MODELS) for marks in orders.values()}
    built = Counter[tuple[str, int]]()
    last_right = -GAP - 1
    for place, id_ in enumerate(plan):
        marks = orders[id_]
        is_right = place - last_right > GAP and draw.random() < (0.7 if marks[1] else 0.15)
        if is_right:
            last_right = place
        model = usual_model[tuple(marks)] if draw.random() < 0.8 else draw.choice(WEEK_MODELS)
        built[model, place // per_shift] += 1
        day = place // per_shift // len(WEEK_SHIFTS)
        first = WEEK_DAYS[max(0, day - draw.randint(0, 1))]
        last = WEEK_DAYS[min(len(WEEK_DAYS) - 1, day + draw.randint(0, 1))]
        dates = [first, last] if draw.random() < 1 / 3 else ["", ""]
        marks += ["x" if is_right else "", model, *dates]
    return {model: max(n for (own, _), n in built.items() if own == model) for model in WEEK_MODELS}

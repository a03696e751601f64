"""Made-up weeks, each around a planted plan that breaks nothing."""

import random
from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

FIRST_DAY = date(2027, 1, 11)  # a Monday
SHIFTS = (("early", "06:00", "14:00", 0.55), ("late", "14:00", "22:00", 0.45))  # and their shares
COLOURS, BATCH = ("white", "black", "silver", "red", "blue"), 8
MODELS = ("Kestrel", "Kestrel", "Heron", "Swift")
RATIOS = {"sunroof": (1, 3), "tow bar": (1, 5), "hybrid drive": (2, 5), "heated seats": (2, 3)}
EAGERNESS = 0.75  # how often a planted car has an option that there is room for
DATED_SHARE, MOST_SLACK = 1 / 3, 3  # of the orders; and in days until one is due
Rows = list[Sequence[object]]


class Week(NamedTuple):
    """The `tables` of its book by name, and the ids of the `planted` plan."""

    tables: dict[str, Rows]
    planted: list[str]


def made_up_week(days: int = 5, cars_a_day: int = 60, backlog: int = 20, seed: int = 0) -> Week:
    """It has two shifts on each working day, four ratios, a quota per shift and a limit on
    batches. A third of the orders have a build date, and all have a due date."""
    draw = random.Random(seed)
    calendar = [FIRST_DAY + timedelta(k // 5 * 7 + k % 5) for k in range(days)]
    shifts = [
        (day, *shift[:3], round(shift[3] * cars_a_day)) for day in calendar for shift in SHIFTS
    ]
    places = [(day, name) for day, name, *_, cars in shifts for _ in range(cars)]
    cars = _cars(len(places) + backlog, draw)
    ids = [f"A{number:05}" for number in draw.sample(range(1, len(cars) + 1), len(cars))]
    orders: Rows = []
    for id_, car, (day, _) in zip(ids, cars, [*places, *[(None, "")] * backlog], strict=True):
        due = (day or calendar[-1] + timedelta(1)) + timedelta(draw.randint(0, MOST_SLACK))
        orders.append([id_, *car, day if draw.random() < DATED_SHARE else None, due])
    herons = Counter(place for place, car in zip(places, cars, strict=False) if car[0] == "Heron")
    rules: Rows = [
        ["name", "when", "rule", "positions", "priority"],
        [
            "Heron bodies",
            "model = Heron",
            f"at most {max(herons.values())} per shift",
            None,
            "must",
        ],
        ["paint batches", "each colour", "at most 15 in a row", None, "must"],
        ["on time", "all", "by due date", None, "high"],
    ]
    tables: dict[str, Rows] = {
        "orders": [
            ["id", "model", "colour", *RATIOS, "build date", "due date"],
            *sorted(orders, key=lambda row: str(row[0])),
        ],
        "shifts": [["day", "shift", "start", "end", "cars"], *shifts],
        "ratios": [
            ["option", "ratio"],
            *([name, f"{q} in {p}"] for name, (q, p) in RATIOS.items()),
        ],
        "rules": rules,
    }
    return Week(tables, ids[: len(places)])


def _cars(count: int, draw: random.Random) -> list[list[str]]:
    """Each one's model, colour and marks, in an order that keeps the ratios."""
    cars, colour = list[list[str]](), ""
    for position in range(count):
        if position % BATCH == 0:
            colour = draw.choice([other for other in COLOURS if other != colour])
        car = [draw.choice(MODELS), colour]
        for column, (most, window) in enumerate(RATIOS.values(), len(car)):
            has_room = sum(bool(other[column]) for other in cars[1 - window :]) < most
            car.append("x" * (has_room and draw.random() < EAGERNESS))
        cars.append(car)
    return cars

"""Made-up order books for a week. Each is built around a *planted* plan that breaks nothing."""

import random
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

FIRST_DAY = date(2027, 1, 11)  # a Monday
WORKING_DAYS = 5  # in a week
# Each shift's name, start and end, and its share of the day's cars.
SHIFTS = (("early", "06:00", "14:00", 0.55), ("late", "14:00", "22:00", 0.45))
COLOURS = ("white", "black", "silver", "red", "blue")
MODELS = ("Kestrel", "Kestrel", "Heron", "Swift")  # Half of the cars are Kestrels.
RATIOS = {"sunroof": (1, 3), "tow bar": (1, 5), "hybrid drive": (2, 5), "heated seats": (2, 3)}

# The planted cars of one colour in a row. Above 15, the plan would break the book's rule on them.
BATCH = 8
# The odds that a planted car has an option that there is room for. More makes the ratios tighter.
EAGERNESS = 0.75
# The share of the planted orders that have a build date. More leaves fewer cars free to move.
DATED_SHARE = 1 / 3
# The most days from an order's planted day to its due date. More makes due dates easier to keep.
MOST_SLACK = 3

# What has happened by the week's second morning.
NOT_REACHED = 2  # of the first day's cars
CANCELLED = 3
RUSH_ORDERS = 2
NEW_ORDERS = 40  # They are due after the day that has joined the shifts.
SPARE_BATTERIES = 4
LATE_DELIVERY = datetime.combine(FIRST_DAY + timedelta(2), time(10))

Rows = list[Sequence[object]]


class Week(NamedTuple):
    """A made-up order book: its `tables` by name, and the ids of its `planted` plan in sequence."""

    tables: dict[str, Rows]
    planted: list[str]


class _Shift(NamedTuple):
    """A row of the table of shifts."""

    day: date
    name: str
    start: str
    end: str
    cars: int


class _Car(NamedTuple):
    """A car as the table of orders has it. It has a mark for each option: "x" or nothing."""

    model: str
    colour: str
    marks: list[str]


def made_up_week(days: int = 5, cars_a_day: int = 60, backlog: int = 20, seed: int = 0) -> Week:
    """Makes the order book of so many working days, with `backlog` more orders than places.

    The book has two shifts on each day, four ratios, a quota per shift and a limit on batches. A
    third of the orders have a build date, and all have a due date.
    """
    draw = random.Random(seed)
    shifts = _shifts(days, cars_a_day)
    shift_by_position = [shift for shift in shifts for _ in range(shift.cars)]
    cars = _cars(len(shift_by_position) + backlog, draw)
    ids = [f"A{number:05}" for number in draw.sample(range(1, len(cars) + 1), len(cars))]

    planted_days: list[date | None] = [shift.day for shift in shift_by_position]
    planted_days += [None] * backlog
    orders: Rows = []
    for id_, car, day in zip(ids, cars, planted_days, strict=True):
        earliest_due = day or shifts[-1].day + timedelta(1)  # The backlog is due after the week.
        due_date = earliest_due + timedelta(draw.randint(0, MOST_SLACK))
        build_date = day if draw.random() < DATED_SHARE else None
        orders.append([id_, car.model, car.colour, *car.marks, build_date, due_date])
    orders.sort(key=lambda row: str(row[0]))  # The ids are random, so this hides the planted plan.

    ratios = [[name, f"{capacity} in {window}"] for name, (capacity, window) in RATIOS.items()]
    tables: dict[str, Rows] = {
        "orders": [["id", "model", "colour", *RATIOS, "build date", "due date"], *orders],
        "shifts": [["day", "shift", "start", "end", "cars"], *map(tuple, shifts)],
        "ratios": [["option", "ratio"], *ratios],
        "rules": _rules(shift_by_position, cars),
    }
    return Week(tables, ids[: len(shift_by_position)])


class Morning(NamedTuple):
    """The second morning of a made-up week: the book's `tables` by name, the table of the `plan`
    that was handed out, and that of the orders which are `built`."""

    tables: dict[str, Rows]
    plan: Rows
    built: Rows


def second_morning(week: Week, seed: int = 0) -> Morning:
    """Some orders are cancelled, others have come, the shifts have another day, and a delivery of
    batteries is late. The built orders are still in the book, so it fits any plan of the week."""
    draw = random.Random(seed)
    header, *orders = week.tables["orders"]
    build_date = header.index("build date")
    later = [row for row in orders if str(row[build_date] or "") > str(LATE_DELIVERY)]
    cancelled = draw.sample(later, CANCELLED)
    kept = [row for row in orders if row not in cancelled]

    _, *old_shifts = week.tables["shifts"]
    days = len(old_shifts) // len(SHIFTS)
    shifts = _shifts(days + 1, len(week.planted) // days)
    for number, car in enumerate(_cars(RUSH_ORDERS + NEW_ORDERS, draw), 1):
        due_date = LATE_DELIVERY.date() if number <= RUSH_ORDERS else shifts[-1].day + timedelta(1)
        kept.append([f"B{number:05}", car.model, car.colour, *car.marks, None, due_date])

    by_id = {row[0]: row for row in orders}
    places = [shift for shift in shifts for _ in range(shift.cars)]
    planned = list(zip(places, week.planted, strict=False))
    plan: Rows = [["position", "day", "shift", *header]]
    for position, (shift, id_) in enumerate(planned, 1):
        plan.append([position, shift.day, shift.name, *by_id[id_]])
    first_day = [id_ for shift, id_ in planned if shift.day == FIRST_DAY]
    # The stock lasts the planted plan until the delivery's day begins, and for a few cars more.
    before_that_day = [by_id[id_] for shift, id_ in planned if shift.day < LATE_DELIVERY.date()]
    batteries = SPARE_BATTERIES + sum(
        bool(row[header.index("hybrid drive")]) for row in before_that_day
    )
    tables: dict[str, Rows] = {
        "orders": [header, *kept],
        "shifts": [week.tables["shifts"][0], *map(tuple, shifts)],
        "parts": [
            ["part", "when", "quantity", "arrives"],
            ["battery", "hybrid drive", batteries, None],
            ["battery", "hybrid drive", len(kept) // 2, f"{LATE_DELIVERY:%Y-%m-%d %H:%M}"],
        ],
    }
    built: Rows = [["id"], *([id_] for id_ in first_day[:-NOT_REACHED])]
    return Morning(week.tables | tables, plan, built)


def _shifts(days: int, cars_a_day: int) -> list[_Shift]:
    shifts = []
    for working_day in range(days):
        week, weekday = divmod(working_day, WORKING_DAYS)
        day = FIRST_DAY + timedelta(weeks=week, days=weekday)
        for name, start, end, share in SHIFTS:
            shifts.append(_Shift(day, name, start, end, round(share * cars_a_day)))
    return shifts


def _cars(count: int, draw: random.Random) -> list[_Car]:
    """So many random cars, in a sequence that keeps the ratios and has batches of one colour."""
    cars: list[_Car] = []
    colour = ""
    for position in range(count):
        if position % BATCH == 0:
            colour = draw.choice([other for other in COLOURS if other != colour])
        model = draw.choice(MODELS)
        marks = []
        for option, (capacity, window) in enumerate(RATIOS.values()):
            rest_of_window = cars[-(window - 1) :]
            load = sum(1 for car in rest_of_window if car.marks[option])
            has_option = load < capacity and draw.random() < EAGERNESS
            marks.append("x" if has_option else "")
        cars.append(_Car(model, colour, marks))
    return cars


def _rules(shift_by_position: list[_Shift], cars: list[_Car]) -> Rows:
    """The table of rules. Its quota of Herons is the least that the planted plan keeps."""
    planted = zip(shift_by_position, cars, strict=False)  # This leaves out the backlog.
    herons_by_shift = Counter(shift for shift, car in planted if car.model == "Heron")
    quota = max(herons_by_shift.values())
    return [
        ["name", "when", "rule", "positions", "priority"],
        ["Heron bodies", "model = Heron", f"at most {quota} per shift", None, "must"],
        ["paint batches", "each colour", "at most 15 in a row", None, "must"],
        ["on time", "all", "by due date", None, "high"],
    ]

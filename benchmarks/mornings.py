"""A made-up plant, replanned for ten mornings. Only the plan's file is carried from one to the
next.

What the plans keep is tested here from their rows, without asking carseq.
"""

import csv
import random
from collections import Counter
from datetime import date, datetime, timedelta
from pathlib import Path

from common import SCRATCH, carseq, run_sections, table

MORNINGS = 10
DAYS_PLANNED = 5
FRESH_SECONDS = 28  # Each morning has only the 10 s that `replan` takes by default.
SLIPS = (3, 7)  # the mornings on which tomorrow's batteries turn out to be a day late
CANCELLED_SHARE = 0.01
MOST_NOT_REACHED = 8
FIRST_DAY = date(2027, 1, 11)
SHIFTS = (("early", "06:00", "14:00", 640), ("late", "14:00", "22:00", 560))
CARS_A_DAY = sum(shift[-1] for shift in SHIFTS)
COLOURS = {"white": 24, "black": 20, "grey": 16, "silver": 12, "blue": 10, "red": 8, "green": 4}
COLOURS |= {"brown": 3, "orange": 2, "yellow": 1}
# Each option's ratio, and the share of the orders that have it.
OPTIONS = {
    "sunroof": ("1 in 3", 0.24),
    "tow bar": ("1 in 5", 0.13),
    "all-wheel drive": ("2 in 5", 0.3),
    "heated seats": ("2 in 3", 0.5),
    "electric": ("1 in 2", 0.2),
}
MODELS = {"Kestrel": 5, "Swift": 3, "Heron": 2}
QUOTA = ["Heron bodies", "model = Heron", "at most 150 per shift", "must"]
# For each part: which cars need it, the stock on the first day, each day's delivery, and its time.
PARTS = {"battery": ("electric", 40, 250, "06:00"), "glass roof": ("sunroof", 120, 300, "10:00")}
FLAGS = "--batch-limit", 15, "--workers", 2
Rows = list[dict[str, str]]


def working_day(number: int) -> date:
    weeks, weekday = divmod(number, 5)
    return FIRST_DAY + timedelta(weeks=weeks, days=weekday)


def write(path: Path, rows: list) -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def read(path: Path) -> Rows:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


class Plant:
    """If it `keeps_the_past`, built orders stay in its book and past shifts in its table. Such a
    plant also ranks late days before conflicts, where the other adds them up."""

    def __init__(self, seed: int, keeps_the_past: bool) -> None:
        self.draw, self.keeps_the_past = random.Random(seed), keeps_the_past
        self.flags = [*FLAGS, "--objectives", "dates,high,colour"] if keeps_the_past else FLAGS
        self.orders: dict[str, dict[str, str]] = {}
        self.built: list[str] = []
        self.delays = Counter[tuple[str, int]]()
        self.numbers = iter(range(10**6))
        for day in range(DAYS_PLANNED):
            self.take_orders(CARS_A_DAY, day)

    def take_orders(self, count: int, day: int) -> None:
        draw = self.draw
        for _ in range(count):
            order = {"order": f"A{next(self.numbers):06}"}
            for name, odds in (("model", MODELS), ("colour", COLOURS)):
                order[name] = draw.choices(list(odds), list(odds.values()))[0]
            for name, (_, share) in OPTIONS.items():
                order[name] = "x" if draw.random() < share else ""
            order["due"] = str(working_day(day + draw.randint(1, 4)))
            self.orders[order["order"]] = order

    def deliveries(self, today: int) -> list[tuple[str, datetime, int]]:
        found = []
        for name, (_, _, daily, clock) in PARTS.items():
            for day in range(today + DAYS_PLANNED):
                arrives = datetime.fromisoformat(
                    f"{working_day(day + self.delays[name, day])} {clock}"
                )
                found.append((name, arrives, daily))
        return found

    def stock(self, name: str, today: int) -> int:
        """When that day's first shift begins, before its deliveries."""
        option, stock, _, _ = PARTS[name]
        came = (
            n
            for part, at, n in self.deliveries(today)
            if part == name and at.date() < working_day(today)
        )
        return stock + sum(came) - sum(bool(self.orders[id_][option]) for id_ in self.built)

    def files(self, today: int, with_the_past: bool) -> Path:
        first = 0 if with_the_past else today
        built = set() if with_the_past else set(self.built)
        orders = [order for id_, order in self.orders.items() if id_ not in built]
        book = write(
            SCRATCH / "orders.csv", [list(orders[0]), *(order.values() for order in orders)]
        )
        ratios = [[name, ratio] for name, (ratio, _) in OPTIONS.items()]
        write(SCRATCH / "orders.ratios.csv", [["option", "ratio"], *ratios])
        on_time = ["on time", "all", "by due", "dates" if self.keeps_the_past else "high"]
        write(SCRATCH / "orders.rules.csv", [["name", "when", "rule", "priority"], QUOTA, on_time])
        days = map(working_day, range(first, today + DAYS_PLANNED))
        shifts = [[day, *shift] for day in days for shift in SHIFTS]
        write(SCRATCH / "orders.shifts.csv", [["day", "shift", "start", "end", "cars"], *shifts])
        parts: list[list] = [["part", "when", "quantity", "arrives"]]
        for name, (option, stock, _, _) in PARTS.items():
            parts.append([name, option, stock if with_the_past else self.stock(name, today), ""])
        for name, arrives, count in self.deliveries(today):
            if arrives.date() >= working_day(first):
                parts.append([name, PARTS[name][0], count, f"{arrives:%Y-%m-%d %H:%M}"])
        write(SCRATCH / "orders.parts.csv", parts)
        return book

    def shortages(self, plan: Rows, today: int) -> int:
        """The planned cars whose part has not come."""
        count = 0
        for name, (option, *_) in PARTS.items():
            coming = [(at, n) for part, at, n in self.deliveries(today) if part == name]
            stock = self.stock(name, today)
            for row in (row for row in plan if row[option]):
                start, stock = datetime.fromisoformat(f"{row['day']} {row['time']}"), stock - 1
                count += (
                    stock
                    + sum(n for at, n in coming if working_day(today) <= at.date() and at <= start)
                    < 0
                )
        return count


def to_come(path: Path) -> Rows:
    return [row for row in read(path) if row["state"] in ("frozen", "planned")]


def one_morning(plant: Plant, today: int, plan: Path) -> tuple:
    draw, old = plant.draw, to_come(plan)
    yesterday = [row["order"] for row in old if row["day"] == str(working_day(today - 1))]
    not_reached = draw.randint(2, MOST_NOT_REACHED)
    built = yesterday[:-not_reached]
    plant.built += built
    waiting = sorted(plant.orders.keys() - set(plant.built))
    cancelled = draw.sample(waiting, round(CANCELLED_SHARE * len(waiting)))
    for id_ in cancelled:
        del plant.orders[id_]
    plant.take_orders(CARS_A_DAY + len(cancelled), today + DAYS_PLANNED - 1)
    if today in SLIPS:
        plant.delays["battery", today + 1] += 1
    book = plant.files(today, plant.keeps_the_past)
    built_file = write(SCRATCH / "built.csv", [["order"], *([id_] for id_ in built)])
    now, new_plan = working_day(today), SCRATCH / f"plan {today}.csv"
    flags = "--now", now, "--built", built_file, "--freeze", f"{now} early", "--out", new_plan
    result, seconds, megabytes = carseq("replan", book, plan, *flags, *plant.flags)
    rows = read(new_plan)
    left = [row["order"] for row in old[len(built) :] if row["order"] in plant.orders]
    frozen = [row["order"] for row in rows if row["state"] == "frozen"]
    on_record = [row["order"] for row in rows if row["state"] == "built"]
    is_kept = frozen == left[: len(frozen)] and on_record == plant.built[-len(on_record) :]
    costs = result["costs"]
    # A cancelled car leaves a gap among the frozen ones, which close up.
    among_frozen = result["shifts"][0]["conflicts"]
    conflicts = sum(shift["conflicts"] for shift in result["shifts"]) - among_frozen
    late_days = sum(order["days_late"] for order in result["late"])
    return (
        *(today, "yes" if today in SLIPS else "", seconds, round(megabytes)),
        *("yes" if is_kept and frozen else "NO", plant.shortages(to_come(new_plan), today)),
        *(costs["must_rules"], len(result.get("empty", [])), result["replan"]["moves"]),
        *(2 * (len(cancelled) + not_reached), late_days, among_frozen, conflicts),
        costs["colour_changes"],
    )


def mornings(seed: int = 0, keeps_the_past: bool = False) -> None:
    plant = Plant(seed, keeps_the_past)
    carseq(
        "hybrid",
        plant.files(0, False),
        *plant.flags,
        "--time",
        FRESH_SECONDS,
        "--out",
        SCRATCH / "plan 0.csv",
    )
    headers = ["morning", "slip", "seconds", "MB", "built and frozen stay", "cars without a part"]
    headers += ["broken musts", "empty", "moves", "allowed", "late days"]
    headers += ["conflicts in the frozen shift", "other conflicts", "colour changes"]
    days = range(1, MORNINGS + 1)
    table(headers, (one_morning(plant, day, SCRATCH / f"plan {day - 1}.csv") for day in days))
    fresh = carseq("hybrid", plant.files(MORNINGS, False), *plant.flags, "--time", FRESH_SECONDS)[
        0
    ]["costs"]
    print(f"\nA fresh plan of the last morning's orders: {fresh}")


if __name__ == "__main__":
    run_sections({"tidy": mornings, "keeping": lambda: mornings(1, keeps_the_past=True)})

"""Mending plans: after cars were put in wrong places or pinned, after the book has changed, and
from poor starts."""

import random
import statistics

from common import DAYS, data, run_sections, table

import carseq
import hybrid
import instances
from carseq import Instance
from carseq.formats.plans.claims import read_claim
from carseq.scoring import sequence_costs
from carseq.sequences import to_class_sequence

PLANNING_SECONDS, SECONDS, MISPLACED, PINS_A_DAY = 5, 10, 6, 3


def ruled_days() -> list[tuple[str, Instance]]:
    books = sorted(data("plant2026").glob("*/orders.csv"))
    return [(b.parent.name, instances.load(b, rules=b.with_name("rules.csv"))) for b in books]


def good_plan(day: Instance) -> list:
    result = hybrid.solve(day, PLANNING_SECONDS, workers=2)
    return list(result.vehicles or result.sequence)


def measure(day: Instance, plan: list, moves: int) -> list[int]:
    costs, leading = (
        list(sequence_costs(day, to_class_sequence(day, plan))),
        int(day.objectives[0] == "must_rules"),
    )
    costs[leading] = 5 * costs[leading] + moves
    return costs


def misplaced() -> None:
    def row(named: tuple[str, Instance]) -> tuple:
        name, day = named
        good = good_plan(day)
        plan, draw = list(good), random.Random(name)
        for _ in range(MISPLACED):
            plan.insert(draw.randrange(day.cars), plan.pop(draw.randrange(day.cars)))
        result = hybrid.replan(day, plan, SECONDS, workers=2)
        moves = result.details["replan"]["moves"]
        ours, back = measure(day, result.sequence, moves), measure(day, good, MISPLACED)
        return name, back, ours, moves, ours <= back

    days = [(day.name, instances.load(day)) for day in sorted(data("roadef2005/A").iterdir())]
    rows = table(
        ["day", "putting them back", "`replan`", "moves", "as good"], map(row, days + ruled_days())
    )
    print(f"at least as good on {sum(bool(row[-1]) for row in rows)} of {len(rows)}")


def pinned() -> None:
    rows = []
    for name, day in ruled_days():
        plan, draw = good_plan(day), random.Random(name)
        for _ in range(PINS_A_DAY):
            car, position = draw.choice(plan), draw.randrange(day.cars) + 1
            result = hybrid.replan(day, plan, SECONDS, pins={car: position}, workers=2)
            changes = result.costs["colour_changes"] - carseq.costs(day, plan)["colour_changes"]
            rows.append(
                (
                    name,
                    position,
                    result.costs["must_rules"],
                    result.details["replan"]["moves"],
                    changes,
                )
            )
    table(["day", "position", "broken", "moves", "more colour changes"], rows)
    print(f"median: {statistics.median(row[3] for row in rows if not row[2])} moves")


def starts() -> None:
    """Each start is set beside a run without one."""
    week = carseq.read(DAYS / "week-6000.xlsx")
    fresh = hybrid.solve(week, SECONDS, workers=2)
    draw, plan = random.Random(0), list(fresh.vehicles or ())
    plans = {
        "stopped early": read_claim(DAYS / "stopped-early.csv", week).sequence,
        "without 5% of the orders": [car for car in plan if draw.random() > 0.05],
        "shuffled": draw.sample(plan, len(plan)),
        "reversed": plan[::-1],
    }
    rows = [("none", *fresh.costs.values())]
    for name, start in plans.items():
        rows.append((name, *hybrid.solve(week, SECONDS, start, workers=2).costs.values()))
    table(["start", *week.objectives], rows)


def changed() -> None:
    ranked = {"batch_limit": 12, "objectives": ["dates", "high", "low", "colour"]}
    cases = (("large/orders.xlsx", {}, 0), ("friday/orders.csv", ranked, 631))
    rows = []
    for name, settings, frozen in cases:
        week = carseq.read(DAYS / name, **settings)
        plan = read_claim((DAYS / name).with_name("plan.csv"), week)
        result = hybrid.replan(week, plan.sequence, SECONDS, freeze=frozen, workers=2)
        told = result.details["replan"]
        before, after = (list(costs.values()) for costs in (told["costs_before"], result.costs))
        rows.append((name, len(told["dropped"]), before, after, told["moves"]))
    table(["week", "cancelled", "costs before", "after", "moves"], rows)


if __name__ == "__main__":
    run_sections({"misplaced": misplaced, "pinned": pinned, "starts": starts, "changed": changed})

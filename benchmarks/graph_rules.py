"""Rules on the state graph: planted weeks, work overload, weighted days, and each engine's gain."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import SCRATCH, baseline, carseq, data, run_sections, table
from made_up import LONGER_WINDOWS, overload_day, planted_week, truck_day

import cp
import hybrid
import instances
from carseq import read

SECONDS = 30
SEEDS = range(3)
RULES = ("harmless", "gap", "quotas", "dates")
OVERLOAD_DAYS = ((300, 5, 1), (300, 7, 3), (1200, 6, 2), (1200, 5, 4), (3000, 5, 5))
TRUCK_DAYS = ((120, 21), (120, 22), (300, 23), (600, 24), (600, 25))  # not tuned on
WEEKS = ((1000, 3), (3000, 1), (3000, 2))  # the cars and the seed
TOO_BIG = {  # The ants were tuned on other seeds.
    "2,000 cars, 12 options": {"cars": 2000, "options": 12, "ratios": LONGER_WINDOWS},
    "3,000 cars, 14 options": {"cars": 3000, "options": 14, "classes": 60, "utilisation": 0.8},
    "1,000 cars, 20 options": {"cars": 1000, "options": 20, "classes": 60},
}


def weeks() -> dict[Path, int]:
    """Each week's folder, with its optimum."""
    return dict(planted_week(cars, seed) for cars, seed in WEEKS)


def solved(week: Path, rules: str, *more: object) -> tuple[dict, float, float]:
    """The dates come on top of the quotas."""
    table_of_rules = "quotas" if rules == "dates" else rules
    first, last = ("first day", "last day") if rules == "dates" else ("none", "none")
    flags = ["--ratios", week / "ratios.csv", "--rules", week / f"{table_of_rules}.csv"]
    flags += ["--earliest-column", first, "--latest-column", last, "--counting", "renault"]
    if table_of_rules == "quotas":
        flags += ["--shifts", week / "shifts.csv"]
    if rules == "harmless":
        flags += ["--ignore", "RHD"]
    return carseq("hybrid", week / "orders.csv", *flags, "--time", SECONDS, *more)


def planted() -> None:
    def row(week: Path, rules: str) -> tuple:
        result, seconds, megabytes = solved(week, rules)
        figures = *result["costs"].values(), result["bounds"]["high_priority"]
        return week.name, rules, weeks()[week], *figures, seconds, round(megabytes)

    headers = ["week", "rules", "optimum", "broken", "cost", "bound", "seconds", "MB"]
    table(headers, (row(week, rules) for week in weeks() for rules in RULES))


def ablation() -> None:
    """The conflicts above the optimum on the weeks with dates, for each seed."""

    def excesses(week: Path, *without: str) -> list[int]:
        results = [solved(week, "dates", "--seed", seed, *without)[0] for seed in SEEDS]
        assert not any(result["costs"]["must_rules"] for result in results)
        return [result["costs"]["high_priority"] - weeks()[week] for result in results]

    runs = (), ("--without", "colonies"), ("--without", "repair")
    rows = ((week.name, *(excesses(week, *run) for run in runs)) for week in weeks())
    table(["week", "hybrid", "without the colonies", "without repair"], rows)


def too_big() -> None:
    def row(name: str) -> tuple:
        settings = {"classes": 30, "utilisation": 0.85} | TOO_BIG[name]
        lines = [instances.generate(seed=10 + seed, **settings) for seed in SEEDS]
        costs = [
            [hybrid.solve(line, SECONDS, without=without).cost for line in lines]
            for without in ([], ["colonies"])
        ]
        return name, *costs, sum(costs[1]) / max(1, sum(costs[0]))

    table(["lines", "hybrid", "without the colonies", "ratio"], map(row, TOO_BIG))


def overload() -> None:
    def row(arguments: tuple[int, ...]) -> tuple:
        folder = overload_day(*arguments)
        day = read(folder / "orders.csv", rules=folder / "rules.csv")
        result = hybrid.solve(day, SECONDS)
        assert cp.check(day, result).certified
        return arguments, result.cost, result.lower_bound, result.seconds

    table(["cars, stations, seed", "cost", "bound", "seconds"], map(row, OVERLOAD_DAYS))


def public_overload() -> None:
    """Side by side, with a core each."""

    def row(path: Path) -> tuple:
        day = read(path)
        with ThreadPoolExecutor() as pool:
            native = pool.submit(baseline, "overload_search", path, SECONDS)
            result = hybrid.solve(day, SECONDS, workers=1)
        assert cp.check(day, result).certified
        size = day.cars, len(day.rules)
        return path.stem, *size, int(native.result()[0]), result.cost, result.lower_bound

    headers = ["day", "cars", "stations", "`overload_search`", "`hybrid`", "its bound"]
    table(headers, map(row, sorted(data("overload/public").glob("*.mix"))))


def trucks() -> None:
    """Side by side, with a core each."""

    def row(arguments: tuple[int, ...]) -> tuple:
        folder = truck_day(*arguments)
        day = read(folder / "orders.csv", rules=folder / "rules.csv", colour_column="none")
        with ThreadPoolExecutor() as pool:
            native = pool.submit(baseline, "weighted_search", folder, SECONDS, 1, SCRATCH / "x.csv")
            result = hybrid.solve(day, SECONDS, workers=1)
        assert not result.costs["must_rules"]
        return arguments, int(native.result()[1]), result.cost, result.bounds["high_priority"]

    table(["trucks, seed", "`weighted_search`", "`hybrid`", "its bound"], map(row, TRUCK_DAYS))


def example_week() -> None:
    command = [sys.executable, Path(__file__).parent.parent / "cli.py", "example", SCRATCH / "week"]
    subprocess.run(command, check=True, capture_output=True)
    result, *_ = carseq("hybrid", SCRATCH / "week" / "week.xlsx", "--time", SECONDS)
    table(["costs", "bounds"], [[list(result[key].values()) for key in ("costs", "bounds")]])


if __name__ == "__main__":
    run_sections(
        {
            "planted": planted,
            "ablation": ablation,
            "too-big": too_big,
            "overload": overload,
            "public-overload": public_overload,
            "trucks": trucks,
            "example-week": example_week,
        }
    )

"""The longest lines without a conflict, against those that Pontes et al. (2024) published."""

from pathlib import Path

from common import carseq, data, reference, run_sections, table

import cp
import instances

CSPLIB_SECONDS, SECONDS = 10, 30


def source(name: str) -> str | Path:
    """A CSPLib instance goes by its name, and any other by its file."""
    files = [data(folder) / name for folder in ("perron_shaw", "sun2022")]
    return next((file for file in files if file.exists()), name)


def answered(name: str | Path, seconds: int) -> tuple[dict, float]:
    """The deferral, once checked, and the seconds that the whole process took."""
    answer, wall, _ = carseq("what-if", name, "--time", seconds, "--workers", 2)
    verdict = cp.check(instances.load(name), answer)
    assert verdict.deferral and verdict.deferral["verified_bound"] == answer["defer"]["lower_bound"]
    return answer["defer"] | {"certified": verdict.certified}, wall


def longest(of_csplib: bool) -> None:
    def row(known: dict[str, str]) -> tuple:
        defer, wall = answered(source(known["instance"]), CSPLIB_SECONDS if of_csplib else SECONDS)
        cars, published = int(known["cars"]), int(known["published_longest"])
        line, bound = len(defer["sequence"]), cars - defer["lower_bound"]
        return known["instance"], published, line, bound, defer["certified"], wall

    chosen = (
        r
        for r in reference("longest_lines.csv")
        if isinstance(source(r["instance"]), str) == of_csplib
    )
    rows: list = table(
        ["instance", "published", "ours", "our bound", "certified", "seconds"], map(row, chosen)
    )
    proven, longer = sum(r[2] == r[3] for r in rows), sum(r[2] > r[1] for r in rows)
    print(
        f"proven: {proven} of {len(rows)}; longer: {longer}; shorter: "
        f"{sum(r[2] < r[1] for r in rows)}"
    )


def plant() -> None:
    def row(day: Path) -> tuple:
        defer, wall = answered(day, SECONDS)
        return day.name, defer["lower_bound"], defer["cars"], wall

    table(
        ["day", "lower bound", "deferred", "seconds"],
        map(row, sorted(data("roadef2005/A").iterdir())),
    )


if __name__ == "__main__":
    run_sections(
        {"csplib": lambda: longest(True), "others": lambda: longest(False), "plant": plant}
    )

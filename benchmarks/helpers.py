"""What each helper of the hybrid is worth: the same runs with one of them left out."""

from concurrent.futures import ThreadPoolExecutor

from common import data, run_sections, table
from made_up import LINES, line

import hybrid
import instances

HELPERS = ("beam", "guide", "trail-sharing", "colonies", "repair", "position-model")
LEFT_OUT = [(), *((name,) for name in HELPERS)]
HEADERS = ["all", *(f"without {name}" for name in HELPERS)]
SECONDS = 8


def side_by_side(day: object, seconds: float, seed: int = 0) -> list:
    """Two runs at a time, with a core each."""

    def solve(without: tuple) -> object:
        return hybrid.solve(day, seconds, seed=seed, workers=1, without=without)

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(solve, LEFT_OUT))


def csplib() -> None:
    """The hard instances, for up to 5 s each."""
    runs = [side_by_side(instances.load(name), 5) for name in instances.SETS["hard"]]
    columns = list(zip(*runs, strict=True))
    proven = [sum(result.status == "optimal" for result in column) for column in columns]
    seconds = [sum(result.seconds for result in column) for column in columns]
    table(["", *HEADERS], [["proven", *proven], ["seconds", *seconds]])


def costs(paths: list) -> None:
    def row(path: object) -> list:
        results = side_by_side(instances.load(path), SECONDS)
        return [results[0].instance.name, *(result.cost for result in results)]

    table(["instance", *HEADERS], map(row, paths))


if __name__ == "__main__":
    run_sections(
        {
            "csplib": csplib,
            "long": lambda: costs([line(name) for name in sorted(LINES)[::2]]),
            "plant": lambda: costs(sorted(data("roadef2005/A").iterdir())[::4]),
        }
    )

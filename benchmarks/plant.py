"""Renault's days, against a native local search."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import SCRATCH, baseline, carseq, data, one_core, run_sections, table

import cp
import instances
from aco.local.improver import Improver
from carseq.run.board import Board
from carseq.run.deadline import Deadline

SECONDS = 30
SAMPLE_OF_B = slice(7, None, 14)


def days(name: str) -> list[Path]:
    return sorted(data(f"roadef2005/{name}").iterdir())


def native(day: Path, seconds: float) -> dict[str, str]:
    words = baseline("renault_search", day, seconds, 1, SCRATCH / "solution.txt")
    return dict(zip(words[::2], words[1::2], strict=True))


def compare(folders: list[Path]) -> None:
    """`hybrid` has both cores to itself; then it and the baseline have one each, side by side."""

    def rows() -> Iterator[tuple]:
        for day in folders:
            both, *_ = carseq("hybrid", day, "--time", SECONDS, "--workers", 2)
            with ThreadPoolExecutor() as pool:
                theirs = pool.submit(native, day, SECONDS)
                one, *_ = carseq("hybrid", day, "--time", SECONDS, "--workers", 1)
            leading = next(iter(both["costs"]))
            proven = (
                "yes"
                if both["costs"][leading] == both["bounds"][leading]
                else f"bound {both['bounds'][leading]}"
            )
            assert cp.check(instances.load(day), both).valid
            yield day.name, int(theirs.result()["score"]), both["cost"], one["cost"], proven

    headers = [
        "day",
        "`renault_search`",
        "`hybrid`, 2 cores",
        "`hybrid`, 1 core",
        "leading objective proven",
    ]
    results: list = table(headers, rows())
    for column in (2, 3):
        level = sum(row[column] <= row[1] for row in results)
        worst = max(row[column] / max(1, row[1]) - 1 for row in results)
        print(
            f"{headers[column]}: level or ahead on {level} of {len(results)}; at worst {worst:+.2%}"
        )


def moves() -> None:
    def row(day: Path) -> tuple:
        board = Board(instances.load(day), Deadline(2))
        improver = Improver(board, 1, 0)
        next(_ for _ in improver.steps() if board.done)
        ours = improver.moves / board.deadline.elapsed / 1e6
        theirs = float(native(day, 2)["moves_per_second"]) / 1e6
        return day.name, ours, theirs, ours / theirs

    with one_core():
        row(days("A")[0])  # loads the kernels
        table(
            ["day", "million moves a second", "`renault_search`", "ratio"], map(row, days("A")[::3])
        )


def all_days() -> None:
    def run(day: Path) -> tuple[bool, float]:
        result, seconds, _ = carseq("hybrid", day, "--time", 5, "--workers", 1)
        return cp.check(instances.load(day), result["vehicles"]).valid, seconds

    with ThreadPoolExecutor(2) as pool:
        valid, seconds = zip(*pool.map(run, days("A") + days("B")), strict=True)
    print(f"{sum(valid)} of {len(valid)} valid; the longest process took {max(seconds):.1f} s")


if __name__ == "__main__":
    run_sections(
        {
            "a": lambda: compare(days("A")),
            "b": lambda: compare(days("B")[SAMPLE_OF_B]),
            "moves": moves,
            "all-days": all_days,
        }
    )

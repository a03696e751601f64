"""A front in words and rows, for the terminal and the page alike."""

from collections.abc import Sequence

import numpy as np

from hybrid import Front
from workbench.display.objectives import unit_of
from workbench.display.replanning.restrictions import caveat
from workbench.display.terminal import say, show_table
from workbench.display.wording import musts_kept, unsearched
from workbench.display.words import counted, listed

ROWS_SHOWN = 25  # The terminal lists this many points, and a plot numbers as many.


def headline(front: Front) -> str:
    """How many points the front has, between which objectives, and its status."""
    first, second = (_units(front, name) for name in front.between)
    points = counted(len(front.points), "point")
    return f"{front.instance.name}: {points} between {first} and {second}, {front.status}"


def _units(front: Front, objective: str) -> str:
    return f"{unit_of(front.instance, objective)}s"


def subtitle(front: Front) -> str:
    """The size of the day, its counting rule, and the time that the search took."""
    instance = front.instance
    return f"{counted(instance.cars, 'car')}, {instance.rule} rule, {front.seconds:.1f} s"


def verdict(front: Front) -> list[str]:
    """What is proven of the front, and what becomes of the objectives that it is not between."""
    sentences = [*unsearched(front.details), *caveat(front.details), *_completeness(front)]
    for name in front.held:
        sentences += _held(front, name)
    for name in front.instance.objectives:
        if name not in front.between and name not in front.held:
            remedy = f"--keep {name.split('_')[0]} holds them at their best"
            sentences.append(f"The {_units(front, name)} only break ties; {remedy}.")
    return sentences


def _completeness(front: Front) -> list[str]:
    if front.complete:
        return ["The front is proven complete: no plan beats a point, or adds one."]
    sentences = ["The front is not proven complete: there may be better points."]
    # The first point is best in the first objective, and the last point in the second.
    ends = front.points[0], front.points[-1]
    for name, end in zip(front.between, ends, strict=True):
        cost = end.costs[name]
        if cost > 0 and cost == front.bounds[name]:
            fewest = counted(cost, unit_of(front.instance, name))
            sentences.append(f"No plan has fewer than {fewest}.")
    return sentences


def _held(front: Front, objective: str) -> list[str]:
    """The cost of an objective that every point holds at its best."""
    cost = front.points[0].costs[objective]
    if front.instance.ranking[objective].is_must and not cost:
        return musts_kept(front.instance)
    is_proven = front.complete or cost == front.bounds[objective]
    fewest = "the fewest possible" if is_proven else "the fewest found"
    return [f"Every point has {counted(cost, unit_of(front.instance, objective))}, {fewest}."]


def rows(front: Front, indices: Sequence[int]) -> tuple[list[str], list[list[object]]]:
    """The headers and rows of the table of these points, with their costs."""
    others = [name for name in front.bounds if name not in front.between]
    names = [*front.between, *others]
    compromise = front.compromise if len(front.points) > 2 else None
    table: list[list[object]] = []
    for index in indices:
        costs = [front.points[index].costs[name] for name in names]
        remark = "compromise" if index == compromise else ""
        table.append([index + 1, *costs, remark])
    headers = ["point", *(_units(front, name) for name in names), ""]
    return headers, table


def show_front(front: Front, quiet: bool) -> None:
    """Prints a front. With `quiet`, it is two lines."""
    say(headline(front), "bold green" if front.complete else "bold yellow")
    if quiet:
        say(" ".join([*unsearched(front.details), subtitle(front)]), "dim")
        return
    say(subtitle(front), "dim")
    say()
    shown = spread(front)
    show_table(*rows(front, shown), left=())
    if len(shown) < len(front.points):
        say(f"{len(shown)} of the points, evenly spread. The .json and the page have all.", "dim")
    say()
    for sentence in verdict(front):
        say(sentence)


def spread(front: Front) -> list[int]:
    """The indices of points at even steps along the front, with its ends and the compromise."""
    pairs = np.array(front.pairs)
    if len(pairs) <= ROWS_SHOWN:
        return list(range(len(pairs)))
    # Each objective is scaled to run from 0 to 1, so the distance along the front runs from 0 to 2.
    scaled = abs(pairs - pairs[0]) / np.ptp(pairs, axis=0)
    distances = scaled.sum(axis=1)
    steps = np.linspace(0, 2, ROWS_SHOWN - 1)  # One row is kept for the compromise.
    nearest = abs(distances[:, None] - steps).argmin(axis=0)
    return sorted({*nearest.tolist(), front.compromise})


def saved(paths: Sequence[object], what: str) -> str:
    """The sentence that says in which files `what` was saved."""
    return f"Saved {what} as {listed(list(map(str, paths)))}."

"""A front in words and rows, for the terminal and the page alike."""

from collections.abc import Sequence

import numpy as np

from hybrid import Front
from workbench.display.objectives import unit_of
from workbench.display.replanning.restrictions import caveat
from workbench.display.terminal import say, show_table
from workbench.display.wording import musts_kept, unsearched
from workbench.display.words import counted, listed

ROWS_SHOWN = 25


def headline(front: Front) -> str:
    first, second = (f"{unit_of(front.instance, name)}s" for name in front.between)
    points = counted(len(front.points), "point")
    return f"{front.instance.name}: {points} between {first} and {second}, {front.status}"


def subtitle(front: Front) -> str:
    instance = front.instance
    return f"{counted(instance.cars, 'car')}, {instance.rule} rule, {front.seconds:.1f} s"


def verdict(front: Front) -> list[str]:
    sentences = [*unsearched(front.details), *caveat(front.details)]
    if front.complete:
        sentences.append("The front is proven complete: no plan beats a point, or adds one.")
    else:
        sentences.append("The front is not proven complete: there may be better points.")
        for name, end in zip(front.between, (0, -1), strict=True):
            cost = front.points[end].costs[name]
            if 0 < cost == front.bounds[name]:
                sentences.append(
                    f"No plan has fewer than {counted(cost, unit_of(front.instance, name))}."
                )
    for name in front.held:
        cost = front.points[0].costs[name]
        is_least = front.complete or cost == front.bounds[name]
        if front.instance.ranking[name].is_must and not cost:
            sentences += musts_kept(front.instance)
        else:
            fewest = f"the fewest {'possible' if is_least else 'found'}"
            sentences.append(
                f"Every point has {counted(cost, unit_of(front.instance, name))}, {fewest}."
            )
    for name in (n for n in front.instance.objectives if n not in front.between + front.held):
        remedy = f"--keep {name.split('_')[0]} holds them at their best"
        sentences.append(f"The {unit_of(front.instance, name)}s only break ties; {remedy}.")
    return sentences


def rows(front: Front, indices: Sequence[int]) -> tuple[list[str], list[list[object]]]:
    names = [*front.between, *(name for name in front.bounds if name not in front.between)]
    middle = front.compromise if len(front.points) > 2 else None
    return ["point", *(f"{unit_of(front.instance, name)}s" for name in names), ""], [
        [k + 1, *(front.points[k].costs[name] for name in names), "compromise" * (k == middle)]
        for k in indices
    ]


def show_front(front: Front, quiet: bool) -> None:
    say(headline(front), "bold green" if front.complete else "bold yellow")
    say(" ".join([*unsearched(front.details) * quiet, subtitle(front)]), "dim")
    if quiet:
        return
    say()
    shown = spread(front)
    show_table(*rows(front, shown), left=())
    if len(shown) < len(front.points):
        say(f"{len(shown)} of the points, evenly spread. The .json and the page have all.", "dim")
    say()
    for sentence in verdict(front):
        say(sentence)


def spread(front: Front) -> list[int]:
    """At even steps along the front, with its ends and the compromise."""
    pairs = np.array(front.pairs)
    if len(pairs) <= ROWS_SHOWN:
        return list(range(len(pairs)))
    along = (abs(pairs - pairs[0]) / np.ptp(pairs, axis=0)).sum(axis=1)
    nearest = abs(along[:, None] - np.linspace(0, 2, ROWS_SHOWN - 1)).argmin(axis=0)
    return sorted({*nearest.tolist(), front.compromise})


def saved(paths: Sequence[object], what: str) -> str:
    return f"Saved {what} as {listed(list(map(str, paths)))}."

"""Numbers and lists in English."""

from collections import Counter
from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def some(cars: Sequence[object], most: int = 12, noun: str = "") -> str:
    """Vehicle ids, or classes with how many of each. The `noun` goes before a class's label."""
    names = [
        f"{n} of {noun}{car}" if n > 1 or noun else str(car) for car, n in Counter(cars).items()
    ]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def saved_as(paths: Sequence[object]) -> str:
    return f"Saved as {listed(list(map(str, paths)))}."

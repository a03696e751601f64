"""Numbers and lists in English."""

from collections import Counter
from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """A number with its noun: "1 car", "1,200 cars" or "3 classes"."""
    if count == 1:
        return f"{count:,} {noun}"
    ending = "es" if noun.endswith("s") else "s"
    return f"{count:,} {noun}{ending}"


def listed(names: list[str]) -> str:
    """All the names, as in "a, b and c". No names give an empty text."""
    if not names:
        return ""
    others = ", ".join(names[:-1])
    last = names[-1]
    if others and last:
        return f"{others} and {last}"
    return others or last


def first_few(names: Sequence[str], most: int) -> str:
    """At most so many names, as in "a, b and 1,200 more"."""
    text = ", ".join(names[:most])
    if len(names) > most:
        text += f" and {len(names) - most:,} more"
    return text


def some(cars: Sequence[object], most: int = 12, noun: str = "") -> str:
    """Vehicle ids, or classes with how many of each. The `noun` goes before a class's label."""
    names = []
    for car, count in Counter(cars).items():
        names.append(f"{count} of {noun}{car}" if count > 1 or noun else str(car))
    text = ", ".join(names[:most])
    if len(names) > most:
        text += f" and {len(names) - most} more"
    return text


def saved_as(paths: Sequence[object]) -> str:
    """The sentence that names the files which were written."""
    return f"Saved as {listed(list(map(str, paths)))}."

"""A validation has a row for each instance and entry. These are the two ways to group them."""

from collections.abc import Sequence
from typing import Any

Row = dict[str, Any]


def by_variant(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Each entry's rows, by its name."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row["variant"], []).append(row)
    return groups


def by_instance(rows: Sequence[Row]) -> dict[str, dict[str, Row]]:
    """The rows of each instance, by its name and then by the entry's.

    An instance that some entry has not run on is left out, since it would favour the others.
    """
    groups: dict[str, dict[str, Row]] = {}
    for row in rows:
        groups.setdefault(row["instance"], {})[row["variant"]] = row
    entries = len(by_variant(rows))
    return {name: group for name, group in groups.items() if len(group) == entries}

"""The instances in a file that holds several, and picking one by its name as people type it."""

import re
from collections.abc import Callable

from carseq.errors import Finding, InputError, quoted
from carseq.model import Instance
from carseq.names import nearest

# A reader for each instance, by its name. A member is read only when it is picked, so that one
# broken member does not spoil the others.
Members = dict[str, Callable[[], Instance]]

_NAMES_LISTED = 120  # A message lists at most this many members. More would make it longer.


def plain_name(name: str) -> str:
    """One spelling of a name: `4/72`, `Problem 4-72 (hard)` and `pb_4_72` are all `4_72`."""
    name = re.sub(r"^(problem|prob|pb)[\s_-]*(?=\d)|^problem\s+", "", name.strip(), flags=re.I)
    without_remark = name.partition("(")[0].strip() or name
    return re.sub(r"[\s/_-]+", "_", without_remark).casefold()


def add_member(members: Members, name: str, read: Callable[[], Instance]) -> None:
    """Adds an instance's reader. If the name is taken, the member's number is added to it."""
    if name in members:
        name = f"{name}_{len(members) + 1}"
    members[name] = read


def pick(members: Members, member: str | None) -> Instance:
    """Reads the member of that name. Without a name, there must be exactly one member."""
    if member is None and len(members) == 1:
        (read,) = members.values()
        return read()
    if member is None:
        listed = ", ".join(list(members)[:_NAMES_LISTED])
        advice = f"; pick one with --member: {listed}"
        raise InputError(Finding(f"it holds {len(members)} instances", advice))
    wanted = plain_name(member)
    for name, read in members.items():
        if plain_name(name) == wanted:
            return read()
    raise InputError(f"it has no member {quoted(member)}{nearest(wanted, members)}")

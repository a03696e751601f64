"""Files that hold several instances, and names as people type them."""

import re
from collections.abc import Callable

from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.names import nearest

# Each is read on demand, so that one broken member does not spoil the others.
Members = dict[str, Callable[[], Instance]]


def plain_name(name: str) -> str:
    """`4/72`, `Problem 4-72 (hard)` and `pb_4_72` are all `4_72`."""
    name = re.sub(r"^(problem|prob|pb)[\s_-]*(?=\d)|^problem\s+", "", name.strip(), flags=re.I)
    return re.sub(r"[\s/_-]+", "_", name.partition("(")[0].strip() or name).casefold()


def add_member(members: Members, name: str, read: Callable[[], Instance]) -> None:
    members[f"{name}_{len(members) + 1}" if name in members else name] = read


def pick(members: Members, member: str | None) -> Instance:
    if member is None and len(members) == 1:
        return next(iter(members.values()))()
    if member is None:
        listed = ", ".join(list(members)[:120])
        raise InputError(f"it holds {len(members)} instances; pick one with --member: {listed}")
    for name, read in members.items():
        if plain_name(name) == plain_name(member):
            return read()
    raise InputError(f"it has no member {quoted(member)}{nearest(plain_name(member), members)}")

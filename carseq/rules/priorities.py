"""Priorities, and the objective that each one stands for."""

import difflib

from carseq.errors import InputError, quoted
from carseq.names import words

MUST, HIGH, LOW = USUAL = ("must", "high", "low")
MUST_OBJECTIVE, SUFFIX = "must_rules", "_priority"
LONGEST_NAME = 30
_SLIP = 0.74  # how like a usual priority a mistyped one is, at least


def settled(priority: object) -> str:
    """A usual priority, or one of the planner's own: a word, or a number from 2 on.

    A word that is nearly a usual one is refused, or a mistyped must would quietly become a wish.
    """
    is_readable = isinstance(priority, str | int) and not isinstance(priority, bool)
    text = str(priority).strip().removesuffix(".0")
    name = " ".join(words(text)).removesuffix(" priority")
    if name.isdecimal() and name == text:
        return {0: LOW, 1: HIGH}.get(int(name), str(int(name)))
    if not is_readable or not name[:1].isalpha() or not 1 < len(name) <= LONGEST_NAME:
        raise InputError(
            f"a priority is must, high, low, a word or a number, not {quoted(priority)}"
        )
    for word in name.split() if name not in USUAL else ():
        close = difflib.get_close_matches(word, USUAL, 1, _SLIP)
        if close == [MUST] or (close and word == name):
            raise InputError(f"cannot read the priority {quoted(text)}; did you mean {close[0]}?")
    return name


def objective_of(priority: str) -> str:
    return MUST_OBJECTIVE if priority == MUST else priority + SUFFIX


def priority_of(objective: str) -> str:
    return MUST if objective == MUST_OBJECTIVE else objective.removesuffix(SUFFIX)


def default_rank(priority: str) -> tuple[int, int]:
    """High comes first, then numbers, then the planner's words as they come, and low last."""
    if priority.isdecimal():
        return 1, int(priority)
    return {MUST: -1, HIGH: 0, LOW: 3}.get(priority, 2), 0

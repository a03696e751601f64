"""Priorities, and the objective that each one stands for."""

import difflib

from carseq.errors import InputError, quoted
from carseq.names import words

MUST = "must"
HIGH = "high"
LOW = "low"
USUAL = (MUST, HIGH, LOW)
MUST_OBJECTIVE = "must_rules"
SUFFIX = "_priority"  # Any other priority's objective is its name with this behind it.
LONGEST_NAME = 30  # characters
_BY_NUMBER = {0: LOW, 1: HIGH}  # as the ROADEF challenge's files have them
# How like a usual priority a word must be, from 0 to 1, to be refused as a slip of the keys. If it
# is raised, more slips pass as priorities of the planner's own.
_SLIP_LIKENESS = 0.74


def settled(priority: object) -> str:
    """A usual priority, or one of the planner's own: a word, or a number from 2 on.

    A word that is nearly a usual one is refused, or a mistyped must would quietly become a wish.
    """
    is_readable = isinstance(priority, str | int) and not isinstance(priority, bool)
    text = str(priority).strip().removesuffix(".0")
    name = " ".join(words(text)).removesuffix(" priority")
    if name.isdecimal() and name == text:
        number = int(name)
        return _BY_NUMBER.get(number, str(number))
    is_word = name[:1].isalpha() and 1 < len(name) <= LONGEST_NAME
    if not (is_readable and is_word):
        raise InputError(
            f"a priority is must, high, low, a word or a number, not {quoted(priority)}"
        )
    if name not in USUAL:
        meant = _mistyped_priority(name)
        if meant:
            raise InputError(f"cannot read the priority {quoted(text)}; did you mean {meant}?")
    return name


def _mistyped_priority(name: str) -> str | None:
    """The usual priority that a name is close to. For "must", one word of the name is enough."""
    for word in name.split():
        close = difflib.get_close_matches(word, USUAL, 1, _SLIP_LIKENESS)
        if close and (close[0] == MUST or word == name):
            return close[0]
    return None


def objective_of(priority: str) -> str:
    """The name of the objective in which the ratios and rules of a priority count."""
    return MUST_OBJECTIVE if priority == MUST else priority + SUFFIX


def priority_of(objective: str) -> str:
    """The priority that an objective's name stands for."""
    return MUST if objective == MUST_OBJECTIVE else objective.removesuffix(SUFFIX)


def default_rank(priority: str) -> tuple[int, int]:
    """A key that sorts priorities: must, high, numbers, the planner's own words, and low."""
    if priority == MUST:
        return -1, 0
    if priority == HIGH:
        return 0, 0
    if priority.isdecimal():
        return 1, int(priority)
    if priority == LOW:
        return 3, 0
    return 2, 0

"""The ways to loosen a ratio or a rule, each from the least change to the greatest."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from carseq.rules import phrases
from carseq.rules.conditions import SUM
from carseq.rules.phrases import Phrase
from carseq.rules.rule import Rule

MOST_STEPS = 2000  # along one way. Raising it offers still looser limits, in a longer list.
# By how much a station may grow, in its own unit of time. Each further unit gives its automaton
# more states.
LONGEST_EXTENSION = 60


class Step(NamedTuple):
    """A looser wording of a ratio or a rule.

    Attributes:
        size: How large the change is, by which the steps of different ways compare.
        way: The direction of the change, such as "more" cars or a "shorter" window. A step allows
            all that the earlier steps of its way do.
        text: The new wording.
    """

    size: Fraction
    way: str
    text: str


def of_ratio(most: int, window: int, wording: str = "{}/{}") -> list[Step]:
    """The steps that loosen a ratio of `most` cars in a `window`, the least first.

    Each has one more car, or a shorter window: 2/5 becomes 3/5 or 2/4. Where either would leave no
    limit, both numbers grow: 2/3 becomes 3/4. `wording` is filled with the two numbers.
    """

    def step(way: str, cars: int, size: int) -> Step:
        return Step(Fraction(cars, size), way, wording.format(cars, size))

    if most and window == most + 1:
        growths = range(1, MOST_STEPS - window)
        return [step("longer", most + growth, window + growth) for growth in growths]
    steps = [step("more", cars, window) for cars in range(most + 1, window)]
    if most:
        steps += [step("shorter", most, size) for size in range(window - 1, most, -1)]
    return sorted(steps)


def of_rule(rule: Rule) -> list[Step]:
    """The steps that loosen a rule, the least first. A rule without a number has none."""
    steps = _of_phrase(rule)
    if not rule.phrase.per:
        return steps
    return [step._replace(text=f"{step.text} per {rule.phrase.per}") for step in steps]


def _of_phrase(rule: Rule) -> list[Step]:
    phrase = rule.phrase
    counts_cars = not (rule.column_for(SUM) or phrase.is_share)
    is_window_without_minimum = phrase.kind == phrases.SLIDING and not phrase.least
    if counts_cars and is_window_without_minimum and phrase.most is not None:
        wording = "at most {} in a row" if phrase.limits_runs else "at most {} in {}"
        return of_ratio(int(phrase.most), phrase.size, wording)
    if phrase.kind == phrases.OVERLOAD:
        return list(_longer_stations(phrase))
    if phrase.kind not in (*phrases.COUNTS, phrases.RUNS, phrases.SPREAD):
        return []
    highest: int | None = None
    if phrase.is_share:
        highest = 100
    elif counts_cars and phrase.size:
        highest = phrase.size
    return sorted(_wider_limits(phrase, highest))


def _longer_stations(phrase: Phrase) -> Iterator[Step]:
    """The steps that lengthen a station. The cycle is the whole line's, so it stays."""
    unit = f" {phrase.other}" if phrase.other else ""
    cycle = float(phrase.least)
    for extension in range(1, LONGEST_EXTENSION + 1):
        length = float((phrase.most or 0) + extension)
        yield Step(Fraction(extension), "more", f"cycle {cycle:g}{unit}, length {length:g}{unit}")


def _wider_limits(phrase: Phrase, highest: int | None) -> Iterator[Step]:
    """The steps that raise a phrase's maximum, or lower its minimum.

    `highest` is the maximum at which no span can have too much, if that is known.
    """
    # A phrase without a maximum would ask nothing with a minimum of 0, and no run is empty.
    needs_a_minimum = phrase.most is None or phrase.kind == phrases.RUNS
    lowest = 1 if needs_a_minimum else 0
    for change in range(1, MOST_STEPS):
        if phrase.most is not None and (highest is None or phrase.most + change <= highest):
            raised = phrase._replace(most=phrase.most + change)
            yield Step(Fraction(change), "more", _wording(raised))
        if phrase.least - change >= lowest:
            lowered = phrase._replace(least=phrase.least - change)
            yield Step(Fraction(change), "fewer", _wording(lowered))


def _wording(phrase: Phrase) -> str:
    """A phrase with limits as a user would type it."""
    least = _limit_in_words(phrase.least, phrase.is_share)
    most = _limit_in_words(phrase.most or Fraction(0), phrase.is_share)
    if phrase.kind == phrases.SPREAD:
        return f"spread evenly within {most}"

    if phrase.most is None:
        limits = f"at least {least}"
    elif not phrase.least:
        limits = f"at most {most}"
    else:
        limits = f"{least} to {most}"

    if phrase.kind == phrases.SLIDING:
        return f"{limits} in {phrase.size}"
    if phrase.kind == phrases.BLOCKS:
        return f"{limits} per {phrase.size}"
    if phrase.kind == phrases.RUNS:
        return f"{limits} in a row"
    return limits


def _limit_in_words(limit: Fraction, is_share: bool) -> str:
    number = f"{float(limit):.2f}".rstrip("0").rstrip(".")
    return f"{number}%" if is_share else number

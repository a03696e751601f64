"""The ways to loosen a ratio or a rule, each from the least change to the greatest."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from carseq.rules import phrases
from carseq.rules.conditions import SUM
from carseq.rules.phrases import Phrase
from carseq.rules.rule import Rule

MOST_STEPS = 2000  # along one way
LONGEST_EXTENSION = 60  # of a station. Each further minute gives its automaton more states.


class Step(NamedTuple):
    """A looser wording. It allows all that the earlier steps of its `way` do. By `size`, steps of
    different ways compare."""

    size: Fraction
    way: str
    text: str


def of_ratio(most: int, window: int, wording: str = "{}/{}") -> list[Step]:
    """One more car, or a shorter window. Where either would leave no limit, both numbers grow."""
    if most and window == most + 1:
        ways = {"longer": [(most + k, window + k) for k in range(1, MOST_STEPS - window)]}
    else:
        ways = {
            "more": [(cars, window) for cars in range(most + 1, window)],
            "shorter": [(most, size) for size in range(window - 1, most, -1) if most],
        }
    ratios = ((way, *ratio) for way, own in ways.items() for ratio in own)
    return sorted(Step(Fraction(q, p), way, wording.format(q, p)) for way, q, p in ratios)


def of_rule(rule: Rule) -> list[Step]:
    """A rule without a number has none."""
    period = f" per {rule.phrase.per}" * bool(rule.phrase.per)
    return [step._replace(text=step.text + period) for step in _of_phrase(rule)]


def _of_phrase(rule: Rule) -> list[Step]:
    phrase, is_sum = rule.phrase, bool(rule.column_for(SUM))
    counts_cars = not (is_sum or phrase.is_share)
    if (
        phrase.kind == phrases.SLIDING
        and counts_cars
        and not phrase.least
        and phrase.most is not None
    ):
        wording = "at most {} in a row" if phrase.limits_runs else "at most {} in {}"
        return of_ratio(int(phrase.most), phrase.size, wording)
    if phrase.kind == phrases.OVERLOAD:
        return list(_longer_stations(phrase))
    if phrase.kind not in (*phrases.COUNTS, phrases.RUNS, phrases.SPREAD):
        return []
    highest = 100 if phrase.is_share else phrase.size if counts_cars else 0
    return sorted(_wider(phrase, highest))


def _longer_stations(phrase: Phrase) -> Iterator[Step]:
    """The cycle is the whole line's, so it stays."""
    unit = f" {phrase.other}" if phrase.other else ""
    for more in range(1, LONGEST_EXTENSION + 1):
        cycle, length = float(phrase.least), float((phrase.most or 0) + more)
        yield Step(Fraction(more), "more", f"cycle {cycle:g}{unit}, length {length:g}{unit}")


def _wider(phrase: Phrase, highest: int) -> Iterator[Step]:
    """`highest` is the limit at which no span can have too much, or 0 if that is not known."""
    for k in range(1, MOST_STEPS):
        if phrase.most is not None and not 0 < highest < phrase.most + k:
            yield Step(Fraction(k), "more", _text(phrase._replace(most=phrase.most + k)))
        if phrase.least - k >= (phrase.most is None or phrase.kind == phrases.RUNS):
            yield Step(Fraction(k), "fewer", _text(phrase._replace(least=phrase.least - k)))


def _text(phrase: Phrase) -> str:
    least, most = (
        f"{float(limit or 0):.2f}".rstrip("0").rstrip(".") + "%" * phrase.is_share
        for limit in (phrase.least, phrase.most)
    )
    if phrase.kind == phrases.SPREAD:
        return f"spread evenly within {most}"
    if phrase.most is None or not phrase.least:
        limits = f"at least {least}" if phrase.most is None else f"at most {most}"
    else:
        limits = f"{least} to {most}"
    spans = {phrases.SLIDING: " in {}", phrases.BLOCKS: " per {}", phrases.RUNS: " in a row"}
    return limits + spans.get(phrase.kind, "").format(phrase.size)

"""Reads a rule back in plain words, from what was understood of it and not from its text."""

from fractions import Fraction

from carseq import Rule
from carseq.rules import phrases
from carseq.rules.conditions import ALL_CARS, EACH, EQUALS, SUM, Condition, Feature
from carseq.rules.phrases import Phrase
from carseq.rules.shifts import Calendar
from carseq.rules.tabulation import Tabulation

STRETCHES_LISTED = 2  # A rule's words name this many stretches of positions, and then "and so on".
_RELATIONS = {EQUALS: "=", "<": "below", "<=": "up to", ">": "above", ">=": "from"}
# These words stand between the two sets of cars of a rule that has two sides.
_PLACINGS = {
    phrases.BEFORE: "all come before any of the",
    phrases.AFTER: "all come after the last of the",
    phrases.NOT_AFTER: "never stand directly behind",
    phrases.NOT_BEFORE: "never stand directly in front of",
    phrases.ONLY_AFTER: "stand directly behind no others than",
    phrases.ONLY_BEFORE: "stand directly in front of no others than",
}


def in_words(rule: Rule, cars: int, calendar: Calendar | None = None) -> str:
    """What a rule asks, and where on a line of so many `cars` it holds."""
    demand = _what_it_asks(rule)
    if rule.is_everywhere:
        return demand
    return f"{_where_it_holds(rule, cars, calendar)}, {demand}"


def _what_it_asks(rule: Rule) -> str:
    phrase = rule.phrase
    each = rule.column_for(EACH)
    summed = rule.column_for(SUM)
    if isinstance(rule.automaton, Tabulation):
        columns = " and ".join(rule.automaton.columns)
        states = len(rule.automaton.next)
        return f"an automaton with {states:,} states reads each car's {columns}"
    if phrase.kind == phrases.OVERLOAD:
        cycle = _duration(phrase.least, unit=phrase.other)
        length = _duration(phrase.most, unit=phrase.other)
        return (
            f"a car enters the station every {cycle} and stays for {length}, and what is left "
            f"of its {summed} by then is overload"
        )
    if phrase.kind == phrases.CHANGEOVERS:
        return f"each change of {each} costs what its table says"
    if phrase.kind == phrases.CHANGES:
        if each:
            return f"each change of {each} counts"
        return f"each change to or from {_cars(rule.subject)} counts"
    if phrase.kind == phrases.DUE:
        return f"{_cars(rule.subject)} are built by their {phrase.other}, and each day later counts"
    if summed:
        return f"the sum of {summed} {_limits(phrase, 'is')}"
    subject = f"for each {each}, its cars" if each else _cars(rule.subject)
    if len(rule.sides) == 1:
        return f"{subject} {_limits(phrase, 'are')}"
    return f"{subject} {_PLACINGS[phrase.kind]} {_cars(rule.conditions[1])}"


def _where_it_holds(rule: Rule, cars: int, calendar: Calendar | None) -> str:
    stretches = rule.stretches(cars, calendar)
    positions = ", ".join(f"{own.start + 1} to {own.stop}" for own in stretches[:STRETCHES_LISTED])
    if len(stretches) > STRETCHES_LISTED:
        positions += " and so on"
    if len(stretches) <= 1:
        return f"in positions {positions}"
    parts = f"{rule.phrase.per}s" if rule.phrase.per else "stretches"
    return f"in each of {len(stretches)} {parts} by itself (positions {positions})"


def _duration(time: Fraction | None, unit: str) -> str:
    return f"{_number(time or 0)} {unit}".strip()


def _cars(condition: Condition) -> str:
    return "cars" if condition == ALL_CARS else f"cars with {_condition(condition)}"


def _condition(condition: Condition, is_inside: bool = False) -> str:
    """A condition in words. One with several parts gets brackets if it `is_inside` another."""
    if isinstance(condition, Feature):
        name, value, _, relation = condition
        return name if value is None else f"{name} {_RELATIONS[relation]} {value}"
    if condition.word == "not":
        return f"not {_condition(condition.parts[0], is_inside=True)}"
    if len(condition.parts) == 1:
        return _condition(condition.parts[0], is_inside)
    parts = [_condition(part, is_inside=True) for part in condition.parts]
    text = f" {condition.word} ".join(parts)
    if not text:
        return "anything"
    return f"({text})" if is_inside else text


def _limits(phrase: Phrase, verb: str) -> str:
    """What a phrase asks of its subject. The `verb` is "are" for cars, and "is" for a sum."""
    if phrase.kind == phrases.SPREAD:
        tolerance = f", give or take {_number(phrase.most)}" if phrase.most else ""
        return f"{verb} spread evenly{tolerance}"
    limits_runs_of_cars = phrase.limits_runs and verb == "are"
    if limits_runs_of_cars and phrase.most == 1:
        return "never stand side by side"
    limits = _range(phrase.least, phrase.most)
    if phrase.kind == phrases.RUNS or limits_runs_of_cars:
        return f"come in runs of {limits}"
    if phrase.is_share:
        limits += "%"
        if phrase.size:
            limits += f" ({_range(*phrase.limits(phrase.size))})"
    if phrase.kind == phrases.SLIDING:
        span = f"any {phrase.size} in a row"
    elif phrase.kind == phrases.BLOCKS:
        span = f"each block of {phrase.size}"
    else:
        span = "all"
    return f"{verb} {limits} in {span}"


def _range(least: Fraction | int, most: Fraction | int | None) -> str:
    if most is None:
        return f"at least {_number(least)}"
    if not least:
        return f"at most {_number(most)}"
    if least == most:
        return f"exactly {_number(most)}"
    return f"{_number(least)} to {_number(most)}"


def _number(value: Fraction | int) -> str:
    """A number with at most two decimals, and no zeros at their end."""
    return f"{float(value):.2f}".rstrip("0").rstrip(".")

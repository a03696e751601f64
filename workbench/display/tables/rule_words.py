"""Reads a rule back in plain words, from what was understood of it and not from its text."""

from fractions import Fraction

from carseq import Rule
from carseq.rules import phrases
from carseq.rules.conditions import ALL_CARS, EACH, EQUALS, SUM, Condition, Feature
from carseq.rules.phrases import Phrase
from carseq.rules.shifts import Calendar
from carseq.rules.tabulation import Tabulation

STRETCHES_LISTED = 2
_RELATIONS = {EQUALS: "=", "<": "below", "<=": "up to", ">": "above", ">=": "from"}
_ORDERS = {
    phrases.BEFORE: "all come before any of the",
    phrases.AFTER: "all come after the last of the",
    phrases.NOT_AFTER: "never stand directly behind",
    phrases.NOT_BEFORE: "never stand directly in front of",
    phrases.ONLY_AFTER: "stand directly behind no others than",
    phrases.ONLY_BEFORE: "stand directly in front of no others than",
}


def in_words(rule: Rule, cars: int, calendar: Calendar | None = None) -> str:
    phrase, each, summed = rule.phrase, rule.column_for(EACH), rule.column_for(SUM)
    if isinstance(rule.automaton, Tabulation):
        columns, states = " and ".join(rule.automaton.columns), len(rule.automaton.next)
        text = f"an automaton with {states:,} states reads each car's {columns}"
    elif phrase.kind == phrases.OVERLOAD:
        cycle, length = (f"{_number(time or 0)} {phrase.other}".strip() for time in phrase[1:3])
        text = (
            f"a car enters the station every {cycle} and stays for {length}, and what is left "
            f"of its {summed} by then is overload"
        )
    elif phrase.kind == phrases.CHANGEOVERS:
        text = f"each change of {each} costs what its table says"
    elif phrase.kind == phrases.CHANGES:
        text = f"each change of {each}" if each else f"each change to or from {_cars(rule.subject)}"
        text += " counts"
    elif phrase.kind == phrases.DUE:
        text = f"{_cars(rule.subject)} are built by their {phrase.other}, and each day later counts"
    elif summed:
        text = f"the sum of {summed} {_asked(phrase, 'is')}"
    else:
        subject = f"for each {each}, its cars" if each else _cars(rule.subject)
        asked = _asked(phrase, "are") if len(rule.sides) == 1 else ""
        text = f"{subject} {asked or f'{_ORDERS[phrase.kind]} {_cars(rule.conditions[1])}'}"
    if rule.is_everywhere:
        return text
    stretches = rule.stretches(cars, calendar)
    listed = ", ".join(f"{own.start + 1} to {own.stop}" for own in stretches[:STRETCHES_LISTED])
    where = f"in positions {listed}{' and so on' * (len(stretches) > STRETCHES_LISTED)}"
    if len(stretches) > 1:
        parts = f"{phrase.per}s" if phrase.per else "stretches"
        where = f"in each of {len(stretches)} {parts} by itself ({where.removeprefix('in ')})"
    return f"{where}, {text}"


def _cars(condition: Condition) -> str:
    return "cars" if condition == ALL_CARS else f"cars with {_condition(condition)}"


def _condition(condition: Condition, is_inside: bool = False) -> str:
    if isinstance(condition, Feature):
        name, value, _, relation = condition
        return name if value is None else f"{name} {_RELATIONS[relation]} {value}"
    if condition.word == "not":
        return f"not {_condition(condition.parts[0], True)}"
    if len(condition.parts) == 1:
        return _condition(condition.parts[0], is_inside)
    text = f" {condition.word} ".join(_condition(part, True) for part in condition.parts)
    return f"({text})" if is_inside and text else text or "anything"


def _asked(phrase: Phrase, verb: str) -> str:
    if phrase.kind == phrases.SPREAD:
        tolerance = f", give or take {_number(phrase.most)}" if phrase.most else ""
        return f"{verb} spread evenly{tolerance}"
    if phrase.limits_runs and phrase.most == 1 and verb == "are":
        return "never stand side by side"
    if phrase.kind == phrases.RUNS or (phrase.limits_runs and verb == "are"):
        return f"come in runs of {_range(phrase.least, phrase.most)}"
    limits = _range(phrase.least, phrase.most)
    if phrase.is_share:
        whole = f" ({_range(*phrase.limits(phrase.size))})" if phrase.size else ""
        limits += f"%{whole}"
    span = {phrases.SLIDING: "any {} in a row", phrases.BLOCKS: "each block of {}"}.get(phrase.kind)
    return f"{verb} {limits} in {span.format(phrase.size) if span else 'all'}"


def _range(least: Fraction | int, most: Fraction | int | None) -> str:
    if most is None:
        return f"at least {_number(least)}"
    if least and least != most:
        return f"{_number(least)} to {_number(most)}"
    return f"{'exactly' if least else 'at most'} {_number(most)}"


def _number(value: Fraction | int) -> str:
    return f"{float(value):.2f}".rstrip("0").rstrip(".")

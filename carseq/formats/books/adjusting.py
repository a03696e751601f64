"""Adds rules to any input, and applies the flags that change its ratios, ranks and weights."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from carseq.cars import Option
from carseq.day.parts import Part
from carseq.errors import Finding, InputError, Remedy, quoted
from carseq.formats import notation
from carseq.formats.settings import Settings
from carseq.formats.tables.reading import Reading
from carseq.model import Instance
from carseq.names import key, nearest
from carseq.paint import last_batch
from carseq.rules import priorities
from carseq.rules.picking import COLOUR_COLUMNS, CarPicker, is_paint_column
from carseq.rules.rule import Rule
from carseq.terms.objectives import COLOUR, EMPTY

Stated = TypeVar("Stated", Option, Rule)
# The "priority" and "weight" that flags give, by the name of an option or a rule, or by COLOUR.
_Overrides = dict[str, dict[str, Any]]

# In characters. A longer name that starts with a word for colour is taken for a mistyped option.
_LONGEST_WORD_FOR_COLOUR = 15


def adjusted(
    instance: Instance,
    rules: Sequence[Rule],
    settings: Settings,
    reading: Reading,
    parts: Sequence[Part] = (),
) -> Instance:
    """The instance with these rules and parts added, and with the flags applied.

    The flags for ratios come last, since one may change a rule that has become a ratio.
    """
    _require_rules_to_fit(instance, rules, reading)
    if rules or settings.priorities or settings.weights or settings.objectives:
        with reading.listening():
            instance = _ranked(instance, rules, settings, reading)
    _doubt_uncounted_ratios(instance, reading)
    if reading.tables and not settings.objectives:
        _doubt_ranks_of_own_priorities(instance, reading)

    if parts or settings.empty_places is not None:
        instance = _with_parts(instance, parts, settings, reading)

    changes: dict[str, Any] = {}
    if settings.rule is not None:
        changes["rule"] = settings.rule
    if settings.batch_limit is not None:
        changes["batch_limit"] = settings.batch_limit
    if settings.ratios:
        changes["options"] = _with_ratios(instance.options, settings)
    if changes:
        instance = replace(instance, **changes)
    if settings.carry_batch:
        instance = _with_batch_carried(instance)
    return instance


def _with_parts(
    instance: Instance, parts: Sequence[Part], settings: Settings, reading: Reading
) -> Instance:
    """The instance with these parts, and with the flag for empty places, which may have a rank."""
    changes: dict[str, Any] = {"parts": (*instance.parts, *parts)} if parts else {}
    if settings.empty_places is not None:
        changes["empty_places"] = notation.empty_places(settings.empty_places)
    if settings.objectives:
        known = instance.objectives
        asked = [notation.objective(name, known) for name in settings.objectives]
        changes["objectives"] = tuple(name for name in asked if name in (*known, EMPTY))
    with reading.listening():
        return replace(instance, **changes)


def _require_rules_to_fit(instance: Instance, rules: Sequence[Rule], reading: Reading) -> None:
    """Tries each rule's positions and condition on the instance, and reports every bad rule."""
    names = [option.name for option in instance.options]
    picker = CarPicker((*instance.classes, *instance.previous), names, instance.features)
    with reading.faults:
        for rule in rules:
            with reading.faults.noted():
                rule.stretches(instance.cars, instance.calendar)
                picker.marks(rule)


def _ranked(
    instance: Instance, added: Sequence[Rule], settings: Settings, reading: Reading
) -> Instance:
    """The instance with the added rules, and with the flags' priorities, weights and objectives."""
    rules = (*instance.rules, *added) if added else instance.rules
    names = [option.name for option in instance.options] + [rule.name for rule in rules]
    overrides = _overrides(settings, names, instance)
    for_colour = overrides.pop(COLOUR, {})
    options = _overridden(instance.options, overrides)
    if any(rule.name in overrides for rule in rules):
        rules = _overridden(rules, overrides)

    colour_weight = for_colour.get("weight", instance.colour_weight)
    # To share an objective with ratios or rules, the colour changes must become a rule.
    colour_becomes_a_rule = "priority" in for_colour
    if colour_becomes_a_rule:
        rules = (*rules, _colour_rule(instance, for_colour["priority"], colour_weight))
        colour_weight = 1
    elif for_colour:
        what = "The colour changes have an objective to themselves, so their weight only scales it."
        advice = " To trade them against ratios, add {}."
        reading.note(Finding(what, advice, Remedy("--priority", "colour=high")))

    known = [option.objective for option in options] + [rule.objective for rule in rules]
    objectives = tuple(notation.objective(name, known) for name in settings.objectives)
    instance = replace(
        instance,
        options=options,
        rules=rules,
        colour_weight=colour_weight,
        objectives=objectives or instance.objectives,
    )
    if colour_becomes_a_rule and not objectives:
        without_colour = tuple(name for name in instance.objectives if name != COLOUR)
        instance = replace(instance, objectives=without_colour)
    return instance


def _colour_rule(instance: Instance, priority: str, weight: int) -> Rule:
    """The rule that counts the instance's colour changes."""
    columns = (name for name in COLOUR_COLUMNS if is_paint_column(name, instance.classes))
    column = next(columns, COLOUR_COLUMNS[0])
    return Rule("colour changes", f"each {column}", "few changes", None, priority, weight=weight)


def _overrides(settings: Settings, names: list[str], instance: Instance) -> _Overrides:
    """The priorities and weights of the flags. `names` are those of the options and the rules."""
    overrides: _Overrides = {}
    for name, priority in settings.priorities.items():
        meant = _name_meant(name, names, instance)
        overrides.setdefault(meant, {})["priority"] = notation.priority(str(priority))
    for name, weight in settings.weights.items():
        meant = _name_meant(name, names, instance)
        overrides.setdefault(meant, {})["weight"] = notation.weight(str(weight))
    return overrides


def _name_meant(typed: str, names: list[str], instance: Instance) -> str:
    """The option or rule that a flag names, or else COLOUR if it has a word for colour."""
    by_key = {key(name): name for name in names}
    meant = by_key.get(key(typed))
    if meant is None and instance.colour_names and _is_word_for_colour(typed):
        return COLOUR
    if not meant:
        what = "option or rule" if len(names) > len(instance.options) else "option"
        raise InputError(f"there is no {what} {quoted(typed)}{nearest(typed, names)}")
    return meant


def _is_word_for_colour(text: str) -> bool:
    return notation.means_colour(text) and len(text) <= _LONGEST_WORD_FOR_COLOUR


def _overridden(stated: Sequence[Stated], overrides: _Overrides) -> tuple[Stated, ...]:
    """The options or rules, each with the priority and weight that the flags give it."""
    return tuple(
        replace(one, **overrides[one.name]) if one.name in overrides else one for one in stated
    )


def _doubt_uncounted_ratios(instance: Instance, reading: Reading) -> None:
    """Warns of each ratio whose priority no objective counts.

    A book's objectives may be older than its ratios. But Renault's files leave a usual priority
    out on purpose, so that gets no warning if no table was read.
    """
    for option in instance.options:
        may_be_meant = option.priority in priorities.USUAL and not reading.tables
        if option.objective not in instance.objectives and not may_be_meant:
            reading.warn(
                f"the ratio of {quoted(option.name)} is left out: "
                f"no objective counts the {option.priority} priority"
            )


def _doubt_ranks_of_own_priorities(instance: Instance, reading: Reading) -> None:
    """Warns where the rank of a planner's own priority is a guess.

    Nothing tells where a word such as "medium" ranks, nor how a number ranks beside low.
    """
    ranked = [priorities.priority_of(name) for name in instance.objectives if name != COLOUR]
    for priority in ranked:
        if priority in priorities.USUAL:
            continue
        if priorities.LOW in ranked or not priority.isdecimal():
            what = (
                f"the priority {quoted(priority)} is an objective of its own, and the ranks are "
                f"taken to be {', '.join(ranked)}"
            )
            reading.warn(Finding(what, ": {} sets them", Remedy("--objectives")))


def _with_ratios(options: Sequence[Option], settings: Settings) -> tuple[Option, ...]:
    """The options, each with the ratio that a flag gives it."""
    by_key = {key(option.name): option for option in options}
    for name, text in settings.ratios.items():
        if key(name) not in by_key:
            hint = nearest(name, [option.name for option in options])
            raise InputError(f"there is no option {quoted(name)}{hint}")
        capacity, window = notation.ratio(text, name)
        by_key[key(name)] = replace(by_key[key(name)], capacity=capacity, window=window)
    return tuple(by_key.values())


def _with_batch_carried(instance: Instance) -> Instance:
    """The instance in which yesterday's last batch of one colour goes on into today."""
    if not (instance.batch_limit and instance.previous):
        raise InputError("to count yesterday's last batch, give a batch limit and yesterday's cars")
    return replace(instance, open_batch=min(last_batch(instance), instance.batch_limit))

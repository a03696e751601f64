"""Adds rules to any input, and applies the flags that change its ratios, ranks and weights."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from carseq.cars import Option
from carseq.errors import InputError, quoted
from carseq.formats import notation
from carseq.formats.settings import Settings
from carseq.formats.tables.reading import Reading
from carseq.model import Instance
from carseq.names import key, nearest
from carseq.paint import last_batch
from carseq.rules import priorities
from carseq.rules.picking import COLOUR_COLUMNS, CarPicker, is_paint_column
from carseq.rules.rule import Rule
from carseq.terms.objectives import COLOUR

Stated = TypeVar("Stated", Option, Rule)


def adjusted(
    instance: Instance, rules: Sequence[Rule], settings: Settings, reading: Reading
) -> Instance:
    """The flags for ratios come last, since one may change a rule that has become a ratio."""
    names = [option.name for option in instance.options]
    picker = CarPicker((*instance.classes, *instance.previous), names, instance.features)
    with reading.faults:
        for rule in rules:
            with reading.faults.noted():
                rule.stretches(instance.cars, instance.calendar)
                picker.marks(rule)
    if rules or settings.priorities or settings.weights or settings.objectives:
        with reading.listening():
            instance = _ranked(instance, rules, settings, reading)
    _doubt_ranks(instance, settings, reading)
    changes: dict[str, Any] = {"rule": settings.rule, "batch_limit": settings.batch_limit}
    if settings.ratios:
        changes["options"] = _with_ratios(instance.options, settings)
    changes = {name: value for name, value in changes.items() if value is not None}
    instance = replace(instance, **changes) if changes else instance
    return _with_batch_carried(instance) if settings.carry_batch else instance


def _ranked(
    instance: Instance, added: Sequence[Rule], settings: Settings, reading: Reading
) -> Instance:
    rules = (*instance.rules, *added) if added else instance.rules
    names = [option.name for option in instance.options] + [rule.name for rule in rules]
    worths = _worths(settings, names, instance)
    paint = worths.pop(COLOUR, {})
    options = _revalued(instance.options, worths)
    rules = _revalued(rules, worths) if worths.keys() & {rule.name for rule in rules} else rules
    colour_weight = paint.get("weight", instance.colour_weight)
    if "priority" in paint:  # To share an objective, the colour changes become a rule.
        columns = (name for name in COLOUR_COLUMNS if is_paint_column(name, instance.classes))
        when = f"each {next(columns, COLOUR_COLUMNS[0])}"
        rule = Rule("colour changes", when, "few changes", None, paint["priority"])
        rules, colour_weight = (*rules, replace(rule, weight=colour_weight)), 1
    elif paint:
        reading.notes.append(
            "The colour changes have an objective to themselves, so their weight only scales it. "
            "To trade them against ratios, add --priority colour=high."
        )
    stated: tuple[Option | Rule, ...] = (*options, *rules)
    known = [one.objective for one in stated]
    objectives = tuple(notation.objective(name, known) for name in settings.objectives)
    instance = replace(
        instance,
        options=options,
        rules=rules,
        colour_weight=colour_weight,
        objectives=objectives or instance.objectives,
    )
    if "priority" in paint and not objectives:
        instance = replace(
            instance, objectives=tuple(o for o in instance.objectives if o != COLOUR)
        )
    return instance


def _worths(settings: Settings, names: list[str], instance: Instance) -> dict[str, dict[str, Any]]:
    """The priority and weight that the flags give, by an option's or rule's name, or COLOUR."""
    by_key, worths = {key(name): name for name in names}, dict[str, dict[str, Any]]()
    flagged = (
        ("priority", settings.priorities, notation.priority),
        ("weight", settings.weights, notation.weight),
    )
    for field, given, read in flagged:
        for name, text in given.items():
            is_paint = instance.colour_names and notation.means_colour(name) and len(name) < 16
            meant = by_key.get(key(name), COLOUR if is_paint else None)
            if not meant:
                what = "option or rule" if len(names) > len(instance.options) else "option"
                raise InputError(f"there is no {what} {quoted(name)}{nearest(name, names)}")
            worths.setdefault(meant, {})[field] = read(str(text))
    return worths


def _revalued(stated: Sequence[Stated], worths: dict[str, dict[str, Any]]) -> tuple[Stated, ...]:
    return tuple(replace(one, **worths[one.name]) if one.name in worths else one for one in stated)


def _doubt_ranks(instance: Instance, settings: Settings, reading: Reading) -> None:
    """Nothing tells where a planner's own word ranks, nor how a number ranks beside low. A book's
    objectives may be older than its ratios, whereas Renault's files leave some out on purpose."""
    for option in instance.options:
        may_be_meant = option.priority in priorities.USUAL and not reading.tables
        if option.objective not in instance.objectives and not may_be_meant:
            reading.warn(
                f"the ratio of {quoted(option.name)} is left out: "
                f"no objective counts the {option.priority} priority"
            )
    ranked = [priorities.priority_of(name) for name in instance.objectives if name != COLOUR]
    if reading.tables and not settings.objectives:
        own = [p for p in ranked if p not in priorities.USUAL]
        for word in (p for p in own if priorities.LOW in ranked or not p.isdecimal()):
            reading.warn(
                f"the priority {quoted(word)} is an objective of its own, and the ranks are taken "
                f"to be {', '.join(ranked)}: --objectives sets them"
            )


def _with_ratios(options: Sequence[Option], settings: Settings) -> tuple[Option, ...]:
    by_key = {key(option.name): option for option in options}
    for name, text in settings.ratios.items():
        if key(name) not in by_key:
            hint = nearest(name, [option.name for option in options])
            raise InputError(f"there is no option {quoted(name)}{hint}")
        capacity, window = notation.ratio(text, name)
        by_key[key(name)] = replace(by_key[key(name)], capacity=capacity, window=window)
    return tuple(by_key.values())


def _with_batch_carried(instance: Instance) -> Instance:
    if not (instance.batch_limit and instance.previous):
        raise InputError("to count yesterday's last batch, give a batch limit and yesterday's cars")
    return replace(instance, open_batch=min(last_batch(instance), instance.batch_limit))

"""The commands that describe instances: `list` and `info`."""

import json
import math
import textwrap

import click

from carseq import InputError, Instance
from carseq.errors import quoted
from carseq.formats.detect import read_contents
from carseq.formats.tables import understood
from carseq.instance_json import instance_to_json
from carseq.names import nearest
from carseq.scoring import as_given, notes_on
from cp.engines import engines_for
from instances.catalogue import CREDIT, DESCRIPTIONS, SETS
from instances.examples import EXAMPLES
from instances.lookup import path_of
from workbench.display import engines, reading
from workbench.display.tables import day, parts, rules
from workbench.display.terminal import say, show_table
from workbench.inputs import Inputs

NAMES_WIDTH = 76  # A list of names is wrapped at this many characters, to fit 80 with its indent.


def run_list(name: str | None, as_json: bool) -> None:
    """Lists the instances of a named set or of a file, or without a `name` the usual sets."""
    groups = {"examples": tuple(EXAMPLES), **SETS}
    shown = _groups_asked_for(name, groups)
    if as_json:
        click.echo(json.dumps({"format": 1, "sets": groups if name is None else shown}))
        return
    descriptions = {"examples": "built in, no download", **DESCRIPTIONS}
    for group, names in shown.items():
        heading = f"{group} ({len(names)})"
        if descriptions.get(group):
            heading += f": {descriptions[group]}"
        say(heading, "bold")
        say(textwrap.indent(textwrap.fill(" ".join(names), NAMES_WIDTH), "  "))
    if name is None:
        say("".join(f"{group}: {DESCRIPTIONS[group]}. " for group in ("hard", "csplib")))
    if shown.keys() & SETS.keys():
        say(CREDIT, "dim")


def _groups_asked_for(
    name: str | None, groups: dict[str, tuple[str, ...]]
) -> dict[str, tuple[str, ...]]:
    if name is None:
        return {group: groups[group] for group in ("examples", "et1", "et2", "et3")}
    if name.casefold() in groups:
        return {name: groups[name.casefold()]}
    path = path_of(name)
    if not path:
        raise InputError(f"{quoted(name)} is no set or file{nearest(name, groups)}")
    return {name: tuple(read_contents(path).members)}


def run_info(name: str, inputs: Inputs, as_json: bool) -> None:
    """Describes an instance and, for an order book, how each of its tables was read."""
    source = inputs.open(name, tell=False)
    instance = source.instance
    book = source.book
    facts = _facts(instance)
    if as_json:
        if book:
            facts["reading"] = understood.to_json(book.reading)
        click.echo(json.dumps(facts))
        return
    say(day.headline(instance), "bold")
    if instance.options:
        show_table(*day.option_rows(instance), left=(0, 2))
    if instance.rules or instance.limits_positions:
        show_table(*rules.rule_rows(instance), left=range(5))
        for sentence in rules.read_back(instance):
            say(sentence)
    if instance.parts:
        show_table(*parts.supply_rows(instance), left=(0, 1, 5))
    for sentence in [*engines.in_words(facts["engines"], is_planned=True), *notes_on(instance)]:
        say(sentence)
    for sentence in day.facts(instance):
        say(sentence, "yellow" if sentence.startswith(day.NOTE) else "")
    if book:
        say()
        reading.show_in_full(book.reading)


def _facts(instance: Instance) -> dict:
    """The JSON object that `info --json` prints."""
    facts = {
        "format": 1,
        "instance": instance.name,
        "objective": instance.rule,
        "cars": instance.cars,
        "orders": instance.orders,
        "classes": len(instance.classes),
        "options": _option_facts(instance),
        "objectives": instance.objectives,
        "colours": len(instance.colour_names),
        "batch_limit": instance.batch_limit,
        "previous_cars": len(instance.previous),
        "engines": engines_for(instance),
    }
    if instance.shifts:
        facts["shifts"] = instance_to_json(instance)["shifts"]
    if instance.has_rules:
        headers, rows = rules.rule_rows(instance)
        facts["rules"] = [dict(zip(headers, row, strict=True)) for row in rows]
        facts["rules_in_words"] = rules.read_back(instance)
        facts["impossible_rules"] = rules.impossible(instance)
    if instance.parts:
        headers, rows = parts.supply_rows(instance)
        facts["parts"] = [dict(zip(headers, row, strict=True)) for row in rows]
    if instance.given_order:
        given = as_given(instance)
        facts |= given
        facts["given_cost"] = instance.weighted(list(given["given_costs"].values()))
    return facts


def _option_facts(instance: Instance) -> list[dict]:
    cars_needing = (instance.demand @ instance.needs).tolist()
    facts = []
    for index, option in enumerate(instance.options):
        load = instance.utilisation(index)
        utilisation = round(load, 4) if load < math.inf else None  # JSON has no infinity.
        facts.append({**vars(option), "cars": cars_needing[index], "utilisation": utilisation})
    return facts

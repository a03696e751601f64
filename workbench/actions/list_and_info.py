"""`list` and `info`."""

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
from carseq.scoring import as_given, why_renault
from cp.engines import engines_for
from instances.catalogue import CREDIT, DESCRIPTIONS, SETS
from instances.examples import EXAMPLES
from instances.lookup import path_of
from workbench.display import engines, reading
from workbench.display.tables import day, rules
from workbench.display.terminal import say, show_table
from workbench.inputs import Inputs


def run_list(name: str | None, as_json: bool) -> None:
    groups = {"examples": tuple(EXAMPLES), **SETS}
    if name is None:
        shown = {group: groups[group] for group in ("examples", "et1", "et2", "et3")}
    elif name.casefold() in groups:
        shown = {name: groups[name.casefold()]}
    elif path := path_of(name):
        shown = {name: tuple(read_contents(path).members)}
    else:
        raise InputError(f"{quoted(name)} is no set or file{nearest(name, groups)}")
    if as_json:
        click.echo(json.dumps({"format": 1, "sets": groups if name is None else shown}))
        return
    for group, names in shown.items():
        about = {"examples": "built in, no download", **DESCRIPTIONS}.get(group)
        say(f"{group} ({len(names)}){f': {about}' if about else ''}", "bold")
        say(textwrap.indent(textwrap.fill(" ".join(names), 76), "  "))
    if name is None:
        say("".join(f"{group}: {DESCRIPTIONS[group]}. " for group in ("hard", "csplib")))
    if shown.keys() & SETS.keys():
        say(CREDIT, "dim")


def run_info(name: str, inputs: Inputs, as_json: bool) -> None:
    source = inputs.open(name, tell=False)
    instance, book = source.instance, source.book
    facts = _facts(instance)
    if book and as_json:
        facts["reading"] = understood.to_json(book.reading)
    if as_json:
        click.echo(json.dumps(facts))
        return
    say(day.headline(instance), "bold")
    if instance.options:
        show_table(*day.option_rows(instance), left=(0, 2))
    if instance.has_rules:
        show_table(*rules.rule_rows(instance), left=range(5))
        for sentence in rules.read_back(instance):
            say(sentence)
    for sentence in engines.in_words(facts["engines"], is_planned=True):
        say(sentence)
    note = why_renault(instance)
    if note:
        say(note)
    for sentence in day.facts(instance):
        say(sentence, "yellow" if sentence.startswith(day.NOTE) else "")
    if book:
        say()
        reading.show_in_full(book.reading)


def _facts(instance: Instance) -> dict:
    needed = (instance.demand @ instance.needs).tolist()
    loads = map(instance.utilisation, range(len(needed)))
    facts = {
        "format": 1,
        "instance": instance.name,
        "objective": instance.rule,
        "cars": instance.cars,
        "orders": instance.orders,
        "classes": len(instance.classes),
        "options": [
            {
                **vars(option),
                "cars": cars,
                "utilisation": round(load, 4) if load < math.inf else None,
            }
            for option, cars, load in zip(instance.options, needed, loads, strict=True)
        ],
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
    if instance.given_order:
        given = as_given(instance)
        facts |= given
        facts["given_cost"] = instance.weighted(list(given["given_costs"].values()))
    return facts

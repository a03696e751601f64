"""`list` and `info`."""

import json
import math
import textwrap

import click

from carseq import InputError, Instance
from carseq.errors import quoted
from carseq.formats.detect import read_contents
from carseq.instance_json import instance_to_json
from carseq.names import nearest
from carseq.paint import require_feasible_batches
from carseq.scoring import order_costs
from carseq.sequences import given_line
from instances.catalogue import CREDIT, DESCRIPTIONS, SETS
from instances.examples import EXAMPLES
from instances.lookup import path_of
from workbench.commands.options import input_options, json_flag
from workbench.display import reading
from workbench.display.objectives import name_of
from workbench.display.tables import rules, shifts
from workbench.display.terminal import say, show_table
from workbench.display.words import counted
from workbench.inputs import Inputs


@click.command("list")
@click.argument("name", metavar="[SET_OR_FILE]", required=False)
@json_flag
def list_command(name: str | None, as_json: bool) -> None:
    """List the named instances, one set of them, or the members of a collection."""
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


@click.command()
@click.argument("name", metavar="INSTANCE")
@json_flag
@input_options
def info(name: str, inputs: Inputs, as_json: bool) -> None:
    """Describe an instance, with each option's utilisation."""
    source = inputs.open(name, tell=False)
    instance, book = source.instance, source.book
    facts = _facts(instance)
    if book:
        facts["reading"] = book.reading.to_json()
    if as_json:
        click.echo(json.dumps(facts))
        return
    sizes = map(
        counted,
        (instance.cars, len(instance.options), len(instance.classes)),
        ("car", "option", "class"),
    )
    say(f"{instance.name}: {', '.join(sizes)}, {instance.rule} rule", "bold")
    rows = (
        [
            o.name,
            o.ratio,
            o.priority + f", weight {o.weight}" * (o.weight > 1),
            row["cars"],
            f"{instance.utilisation(j):.1%}",
        ]
        for j, (o, row) in enumerate(zip(instance.options, facts["options"], strict=True))
    )
    if instance.options:
        show_table(["option", "ratio", "priority", "cars", "utilisation"], rows, left=(0, 2))
    if instance.has_rules:
        show_table(*rules.rule_rows(instance), left=range(5))
        for sentence in rules.read_back(instance):
            say(sentence)
    for sentence in facts.get("impossible_rules", []):
        say(f"Note: {sentence}.", "yellow")
    if instance.colour_names:
        colours = counted(len(instance.colour_names), "colour")
        say(f"{colours}; batch limit: {instance.batch_limit or 'none'}.")
    if instance.shifts:
        say(shifts.in_brief(instance))
    if instance.backlog:
        say(f"There are {instance.orders:,} orders, so {instance.backlog:,} stay in the backlog.")
    if instance.previous:
        say(f"{counted(len(instance.previous), 'car')} from the day before.")
    if len(instance.objectives) > 1:
        say(f"Objectives by rank: {', '.join(name_of(instance, o) for o in instance.objectives)}.")
    if given := facts.get("given_costs"):
        parts = ", ".join(
            f"{name_of(instance, objective)} {cost}" for objective, cost in given.items()
        )
        say(f"The order as given costs {facts['given_cost']}: {parts}.")
    try:
        require_feasible_batches(instance)
    except InputError as error:
        say(f"Note: {error}.", "yellow")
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
    }
    if instance.shifts:
        facts["shifts"] = instance_to_json(instance)["shifts"]
    if instance.has_rules:
        headers, rows = rules.rule_rows(instance)
        facts["rules"] = [dict(zip(headers, row, strict=True)) for row in rows]
        facts["rules_in_words"] = rules.read_back(instance)
        facts["impossible_rules"] = rules.impossible(instance)
    if instance.given_order:
        costs = order_costs(instance, given_line(instance))
        facts["given_cost"] = instance.weighted(costs)
        facts["given_costs"] = dict(zip(instance.objectives, costs, strict=True))
    return facts

"""An instance in words, for `info` and a notebook alike."""

from collections.abc import Iterator

from carseq import InputError, Instance
from carseq.paint import require_feasible_batches
from carseq.scoring import sequence_costs
from carseq.sequences import given_line
from workbench.display.objectives import name_of
from workbench.display.tables import rules, shifts
from workbench.display.words import counted

NOTE = "Note: "


def headline(instance: Instance) -> str:
    numbers = instance.cars, len(instance.options), len(instance.classes)
    sizes = map(counted, numbers, ("car", "option", "class"))
    return f"{instance.name}: {', '.join(sizes)}, {instance.rule} rule"


def option_rows(instance: Instance) -> rules.Rows:
    needed = (instance.demand @ instance.needs).tolist()
    rows = [
        [
            *(option.name, option.ratio),
            option.priority + f", weight {option.weight}" * (option.weight > 1),
            *(needed[j], f"{instance.utilisation(j):.1%}"),
        ]
        for j, option in enumerate(instance.options)
    ]
    return ["option", "ratio", "priority", "cars", "utilisation"], rows


def facts(instance: Instance) -> Iterator[str]:
    yield from (f"{NOTE}{sentence}." for sentence in rules.impossible(instance))
    if instance.colour_names:
        colours = counted(len(instance.colour_names), "colour")
        yield f"{colours}; batch limit: {instance.batch_limit or 'none'}."
    if instance.shifts:
        yield shifts.in_brief(instance)
    if instance.backlog:
        yield f"There are {instance.orders:,} orders, so {instance.backlog:,} stay in the backlog."
    if instance.previous:
        yield f"{counted(len(instance.previous), 'car')} from the day before."
    names = [name_of(instance, objective) for objective in instance.objectives]
    if len(names) > 1:
        yield f"Objectives by rank: {', '.join(names)}."
    if instance.given_order:
        costs = sequence_costs(instance, given_line(instance))
        parts = ", ".join(f"{name} {cost}" for name, cost in zip(names, costs, strict=True))
        yield f"The order as given costs: {parts}."
    try:
        require_feasible_batches(instance)
    except InputError as error:
        yield f"{NOTE}{error}."

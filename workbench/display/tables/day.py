"""An instance in words, for `info` and a notebook alike."""

from collections.abc import Iterator

from carseq import InputError, Instance
from carseq.paint import require_feasible_batches
from carseq.scoring import sequence_costs
from carseq.sequences import given_line
from workbench.display.objectives import name_of
from workbench.display.tables import rules, shifts
from workbench.display.tables.stations import priority_and_weight
from workbench.display.words import counted

NOTE = "Note: "  # This begins each fact that is a warning.


def headline(instance: Instance) -> str:
    """The instance's name, its sizes and its counting rule."""
    cars = counted(instance.cars, "car")
    options = counted(len(instance.options), "option")
    classes = counted(len(instance.classes), "class")
    return f"{instance.name}: {cars}, {options}, {classes}, {instance.rule} rule"


def option_rows(instance: Instance) -> rules.Rows:
    """The headers and rows of the table of options, with how loaded each station is."""
    cars_needing = (instance.demand @ instance.needs).tolist()
    rows = [
        [
            option.name,
            option.ratio,
            priority_and_weight(option),
            cars_needing[index],
            f"{instance.utilisation(index):.1%}",
        ]
        for index, option in enumerate(instance.options)
    ]
    return ["option", "ratio", "priority", "cars", "utilisation"], rows


def facts(instance: Instance) -> Iterator[str]:
    """Sentences on the instance's colours, shifts, backlog and objectives, and any warnings."""
    for sentence in rules.impossible(instance):
        yield f"{NOTE}{sentence}."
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
        yield f"The sequence as given costs: {parts}."
    try:
        require_feasible_batches(instance)
    except InputError as error:
        yield f"{NOTE}{error}."

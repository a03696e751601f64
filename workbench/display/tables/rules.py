"""A day's rules in words: those that cannot be met, and where a sequence breaks them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from carseq import Instance, broken_rules
from carseq.cars import Label
from carseq.rules.priorities import priority_of
from carseq.scoring import Breach
from carseq.sequences import to_class_sequence
from carseq.terms.objectives import COLOUR
from carseq.terms.term import IN_THE_BACKLOG
from cp.bounds.counting.rule_counting import impossible_rules
from workbench.display.tables.rule_words import in_words
from workbench.display.tables.stations import PLACES_LISTED
from workbench.display.terminal import say, show_table
from workbench.display.wording import idle_rules
from workbench.display.words import counted

IDS_LISTED = 40
_COLUMNS = ("name", "when", "rule", "positions", "priority", "weight", "cars")
Rows = tuple[list[str], list[list[Any]]]


def impossible(instance: Instance) -> list[str]:
    objectives = instance.objectives if instance.has_rules else ()
    return [clash.why for name in objectives for clash in impossible_rules(instance, name)]


def rule_rows(instance: Instance, sequence: Sequence[Label] | None = None) -> Rows:
    """With a sequence, also by how much each is broken. Weights show on a day that has any."""
    rows: list[dict[str, Any]] = [
        {
            **{"name": (rule := laid.rule).name, "when": rule.when, "rule": rule.rule},
            **{"positions": rule.positions or "all", "priority": rule.priority},
            **{"weight": rule.weight, "cars": laid.cars_picked},
        }
        for laid in instance.laid_rules
    ]
    for name in ("earliest", "latest"):
        cars = sum(kind.demand for kind in instance.classes if getattr(kind, name))
        if cars:
            cells = (
                name,
                "as in the book",
                f"its {name} {'day' if instance.shifts else 'position'}",
                "all",
                "must",
                1,
                cars,
            )
            rows.append(dict(zip(_COLUMNS, cells, strict=True)))
    headers = [name for name in _COLUMNS if name != "weight" or instance.is_weighted]
    if sequence is not None:
        breaches, headers = broken_rules(instance, sequence), [*headers, "broken by"]
        idle = {rule.name: "does not apply" for rule, _ in idle_rules(instance)}
        for row in rows:
            units = sum(breach.units for breach in breaches if breach.rule == row["name"])
            row["broken by"] = units or idle.get(row["name"], 0)
    return headers, [[row[name] for name in headers] for row in rows]


def read_back(instance: Instance) -> list[str]:
    return [
        f"{laid.rule.name}: "
        f"{in_words(laid.rule, instance.cars + instance.built, instance.calendar)} "
        f"({counted(laid.cars_picked, 'car')})."
        for laid in instance.laid_rules
    ]


def is_ordinary(instance: Instance, breach: Breach) -> bool:
    """Whether it is a change or a late day, which count in a cost but break nothing."""
    return any(rule.is_ordinary_cost for rule in instance.rules if rule.name == breach.rule)


def cost_rows(instance: Instance, sequence: Sequence[Label]) -> Rows:
    """What each ratio and rule adds to its objective."""
    classes, units = to_class_sequence(instance, sequence), Counter[tuple[str, str, int]]()
    for term in (term for objective in instance.ranking.values() for term in objective.terms):
        level = "" if term.objective == COLOUR else priority_of(term.objective)
        units[term.name, level, term.weight] += term.units(classes)
    rows = [[*about, count, about[-1] * count] for about, count in units.items() if count]
    return ["what costs", "priority", "weight", "units", "cost"], rows


def broken_rows(instance: Instance, sequence: Sequence[Label]) -> Rows:
    """A row for each stretch of the line in which a rule is broken in one way."""
    stretches: list[list[Breach]] = []
    latest: dict[tuple[str, str], list[Breach]] = {}
    for breach in (b for b in broken_rules(instance, sequence) if not is_ordinary(instance, b)):
        stretch = latest.get((breach.rule, breach.fault))
        if not stretch or breach.first > stretch[-1].last:
            stretch = []
            stretches.append(stretch)
            latest[breach.rule, breach.fault] = stretch
        stretch.append(breach)
    words = {rule.name: f"{rule.name} ({rule.when}: {rule.rule})" for rule in instance.rules}
    rows = []
    for stretch in stretches:
        head, last = stretch[0], stretch[-1].last
        blamed = sorted({position for breach in stretch for position in breach.blamed})
        names = list(dict.fromkeys(str(sequence[position - 1]) for position in blamed))
        cars = f": {', '.join(names[:IDS_LISTED])}" if names else ""
        more = len(names) - IDS_LISTED
        cars += f" and {more:,} more" if more > 0 else ""
        place = f"{head.first}-{last}" if last > head.first else str(last)
        place = "backlog" if head.fault == IN_THE_BACKLOG else place
        units = sum(breach.units for breach in stretch)
        rows.append(
            [place, words.get(head.rule, head.rule), head.priority, head.fault + cars, units]
        )
    return ["positions", "broken rule", "priority", "how", "units"], rows


def show_broken(instance: Instance, sequence: Sequence[Label]) -> None:
    has_points = not all(
        o.counts_conflicts or o.colour_weight == 1 for o in instance.ranking.values()
    )
    if has_points and (costs := cost_rows(instance, sequence))[1]:
        say()
        show_table(*costs, left=(0, 1))
    headers, rows = broken_rows(instance, sequence)
    if rows:
        say()
        shown = sorted(rows, key=lambda row: row[2] != "must")[:PLACES_LISTED]
        show_table(headers, shown, range(4))
        more = len(rows) - len(shown)
        if more:
            say(f"And {counted(more, 'more place')}: the plan and --json have them all.")

"""A day's rules in words: those that cannot be met, and where a sequence breaks them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from carseq import Instance, broken_rules
from carseq.cars import Label
from carseq.rules.priorities import priority_of
from carseq.scoring import Breach, charged_for_waiting
from carseq.sequences import left_out, to_class_sequence
from carseq.terms.objectives import COLOUR, EMPTY
from carseq.terms.term import IN_THE_BACKLOG
from cp.bounds.counting.rule_counting import impossible_rules
from workbench.display.objectives import has_points
from workbench.display.tables.rule_words import in_words
from workbench.display.tables.stations import PLACES_LISTED
from workbench.display.terminal import say, show_table
from workbench.display.wording import idle_rules
from workbench.display.words import counted, first_few

IDS_LISTED = 40  # A broken rule's row names this many cars, and only counts the others.
_COLUMNS = ("name", "when", "rule", "positions", "priority", "weight", "cars")
Rows = tuple[list[str], list[list[Any]]]


def impossible(instance: Instance) -> list[str]:
    """The reasons why some rules cannot be kept, as far as counting shows that."""
    if not instance.has_rules:
        return []
    reasons = []
    for objective in instance.objectives:
        reasons += [clash.why for clash in impossible_rules(instance, objective)]
    return reasons


def rule_rows(instance: Instance, sequence: Sequence[Label] | None = None) -> Rows:
    """The headers and rows of the table of rules. With a sequence, it also says by how much each
    rule is broken. The weights show only on a day that has any."""
    rows = _stated_rules(instance) + _position_limits(instance)
    headers = list(_COLUMNS)
    if not instance.is_weighted:
        headers.remove("weight")
    if sequence is not None:
        headers.append("broken by")
        breaches = broken_rules(instance, sequence)
        idle = {rule.name for rule, _ in idle_rules(instance)}
        for row in rows:
            units = sum(breach.units for breach in breaches if breach.rule == row["name"])
            is_idle = not units and row["name"] in idle
            row["broken by"] = "does not apply" if is_idle else units
    return headers, [[row[name] for name in headers] for row in rows]


def _stated_rules(instance: Instance) -> list[dict[str, Any]]:
    return [
        {
            "name": laid.rule.name,
            "when": laid.rule.when,
            "rule": laid.rule.rule,
            "positions": laid.rule.positions or "all",
            "priority": laid.rule.priority,
            "weight": laid.rule.weight,
            "cars": laid.cars_picked,
        }
        for laid in instance.laid_rules
    ]


def _position_limits(instance: Instance) -> list[dict[str, Any]]:
    """The orders' own earliest and latest positions, which are shown as two must rules."""
    rows = []
    unit = "day" if instance.shifts else "position"
    for limit in ("earliest", "latest"):
        cars = sum(car_class.demand for car_class in instance.classes if getattr(car_class, limit))
        if cars:
            rows.append(
                {
                    "name": limit,
                    "when": "as in the book",
                    "rule": f"its {limit} {unit}",
                    "positions": "all",
                    "priority": "must",
                    "weight": 1,
                    "cars": cars,
                }
            )
    return rows


def read_back(instance: Instance) -> list[str]:
    """A sentence for each rule that says how it was understood, and how many cars it picks."""
    sentences = []
    for laid in instance.laid_rules:
        words = in_words(laid.rule, instance.cars + instance.built, instance.calendar)
        sentences.append(f"{laid.rule.name}: {words} ({counted(laid.cars_picked, 'car')}).")
    return sentences


def is_ordinary(instance: Instance, breach: Breach) -> bool:
    """Whether a breach is a change or a late day, which count in a cost but break nothing."""
    return any(rule.is_ordinary_cost for rule in instance.rules if rule.name == breach.rule)


def cost_rows(instance: Instance, sequence: Sequence[Label]) -> Rows:
    """The headers and rows of the table of what each ratio and rule adds to its objective."""
    classes = to_class_sequence(instance, sequence)
    tally: Counter[tuple[str, str, int]] = Counter()
    for objective in instance.ranking.values():
        for term in objective.terms:
            priority = "" if term.objective in (COLOUR, EMPTY) else priority_of(term.objective)
            tally[term.name, priority, term.weight] += term.units(classes)
    rows = [
        [name, priority, weight, units, weight * units]
        for (name, priority, weight), units in tally.items()
        if units
    ]
    return ["what costs", "priority", "weight", "units", "cost"], rows


def broken_rows(instance: Instance, sequence: Sequence[Label]) -> Rows:
    """The headers, and a row for each stretch of the line in which a rule is broken in one way."""
    titles = {rule.name: f"{rule.name} ({rule.when}: {rule.rule})" for rule in instance.rules}
    rows = []
    for stretch in _broken_stretches(instance, sequence):
        first = stretch[0]
        title = titles.get(first.rule, first.rule)
        units = sum(breach.units for breach in stretch)
        how = _how(first.fault, _blamed(instance, stretch, sequence))
        rows.append([_positions(stretch), title, first.priority, how, units])
    return ["positions", "broken rule", "priority", "how", "units"], rows


def _broken_stretches(instance: Instance, sequence: Sequence[Label]) -> list[list[Breach]]:
    """Groups the breaches that overlap, and that break the same rule in the same way."""
    stretches: list[list[Breach]] = []
    latest: dict[tuple[str, str], list[Breach]] = {}
    for breach in broken_rules(instance, sequence):
        if is_ordinary(instance, breach):
            continue
        stretch = latest.get((breach.rule, breach.fault))
        if not stretch or breach.first > stretch[-1].last:
            stretch = []
            stretches.append(stretch)
            latest[breach.rule, breach.fault] = stretch
        stretch.append(breach)
    return stretches


def _positions(stretch: list[Breach]) -> str:
    if stretch[0].fault == IN_THE_BACKLOG:
        return "backlog"
    first = stretch[0].first
    last = stretch[-1].last
    return f"{first}-{last}" if last > first else str(last)


def _blamed(instance: Instance, stretch: list[Breach], sequence: Sequence[Label]) -> list[Label]:
    """The cars to blame for a stretch, on the line or in the backlog."""
    if stretch[0].fault == IN_THE_BACKLOG:
        waiting = left_out(instance, sequence)
        charges = zip(waiting, charged_for_waiting(instance, waiting), strict=True)
        return [car for car, units in charges if stretch[0].rule in units]
    positions = sorted({position for breach in stretch for position in breach.blamed})
    return [sequence[position - 1] for position in positions]


def _how(fault: str, blamed: list[Label]) -> str:
    names = list(dict.fromkeys(map(str, blamed)))
    return f"{fault}: {first_few(names, IDS_LISTED)}" if names else fault


def musts_first(rows: list[list[Any]]) -> list[list[Any]]:
    """Sorts the rows of `broken_rows` so that those of must rules come first."""

    def is_no_must(row: list[Any]) -> bool:
        _, _, priority, *_ = row
        return priority != "must"

    return sorted(rows, key=is_no_must)


def show_broken(instance: Instance, sequence: Sequence[Label]) -> None:
    """Prints where a sequence breaks the rules and, if costs are in points, what adds to them."""
    if has_points(instance):
        headers, rows = cost_rows(instance, sequence)
        if rows:
            say()
            show_table(headers, rows, left=(0, 1))
    headers, rows = broken_rows(instance, sequence)
    if rows:
        say()
        show_table(headers, musts_first(rows)[:PLACES_LISTED], left=range(4))
    more = len(rows) - PLACES_LISTED
    if more > 0:
        say(f"And {counted(more, 'more place')}: the plan and --json have them all.")

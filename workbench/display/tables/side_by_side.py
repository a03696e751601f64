"""Two plans for one day, side by side: `check BOOK PLAN --start OLD`."""

from collections import Counter
from typing import Any

from carseq import Instance, Result
from carseq.mornings.new_days import new_days
from carseq.restrictions import moves
from carseq.restrictions.moves import DEFAULT_WORTH
from carseq.restrictions.old_plan import OldPlan
from carseq.restrictions.problem import Problem
from carseq.run.released_keys import costs_before, dated_cars, no_old_cars, orders_added
from carseq.sequences import to_class_sequence
from workbench.display.objectives import name_of
from workbench.display.replanning import morning
from workbench.display.tables.shifts import show_start_of
from workbench.display.terminal import say, show_table
from workbench.display.words import counted


def comparison(new: Result, old_plan: OldPlan) -> dict[str, Any]:
    """The old plan is scored under today's orders and rules, as `replan` scores it: without its
    cancelled orders, and with the new ones at its end."""
    problem = Problem.of(new.instance, old_plan, worth=DEFAULT_WORTH).with_empty(new.instance.empty)
    assert problem.handed_out is not None and problem.update
    old_by_rule = _by_rule(*problem.unchanged)
    new_by_rule = _by_rule(new.instance, to_class_sequence(new.instance, new.line))
    told = moves.account(problem.handed_out, no_old_cars(problem), new.line)
    changes = new_days(new.instance, dated_cars(problem), new.line)
    return {
        "costs": {name: [cost, new.costs[name]] for name, cost in costs_before(problem).items()},
        "by_rule": {
            name: [old_by_rule.get(name, 0), new_by_rule.get(name, 0)]
            for name in old_by_rule | new_by_rule
        },
        "moves": told["moves"],
        "added": len(orders_added(told["steps"])),
        "dropped": len(problem.update.dropped),
        "day_changes": len(changes),
        "new_days": changes,
    }


def _by_rule(day: Instance, sequence: Any) -> dict[str, int]:
    """The cost of each ratio, rule and part."""
    costs = Counter[str]()
    for objective in day.ranking.values():
        for term in objective.terms:
            costs[term.name] += term.weight * term.units(sequence)
    return dict(costs)


def show_comparison(day: Instance, compared: dict[str, Any]) -> None:
    """Prints what `comparison` gives."""
    say()
    rows = [
        [name_of(day, name), old, new, f"{new - old:+}"]
        for name, (old, new) in compared["costs"].items()
    ]
    show_table(["objective", "old plan", "this plan", "change"], rows)
    rows = [
        [name, old, new, f"{new - old:+}"]
        for name, (old, new) in compared["by_rule"].items()
        if old or new
    ]
    if rows:
        say()
        show_table(["station or rule", "old plan", "this plan", "change"], rows)
    say()
    say(
        f"From the old plan: {counted(compared['moves'], 'move')}, {compared['added']:,} new and "
        f"{compared['dropped']:,} cancelled, and {counted(compared['day_changes'], 'change')} of "
        "day."
    )
    show_start_of(morning.day_change_rows(compared), morning.CHANGES_LISTED, text_columns=3)

"""Recomputes, in exact integers, what a certificate concludes from a plant's rules by counting.

Like `certificate.py`, it shares no code with the solver. It reads each rule's marked classes and
its spans, and works out what those allow of any other set of classes.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cp.verify.certificate import Facts, backlog_size, line_length, total_demand
from cp.verify.terms.neighbours import pair_units
from cp.verify.terms.rule_facts import RuleFacts

POSITIONS = -1  # In place of a rule's number, it stands for the earliest and latest positions.
# The sign of a limit in a sum of limits says which way it points.
AT_MOST = 1
AT_LEAST = -1
Limits = dict[tuple[int, int], int]  # a number of cars, by a span's start and stop


def _demand(facts: Facts) -> np.ndarray:
    return np.array([car_class["demand"] for car_class in facts["classes"]])


def _most_cars(facts: Facts, rule: RuleFacts, chosen: np.ndarray) -> Limits:
    """The most cars of the chosen classes that each span can hold while the rule is kept."""
    if rule["amounts"].max() > 1:
        return {}
    demand = _demand(facts)
    if rule["later"] is not None:
        return _most_cars_by_precedence(rule, demand, chosen)
    all_are_marked = not demand @ (chosen & ~rule["marked"])
    none_is_marked = not demand @ (chosen & rule["marked"])
    limits = {}
    for start, stop, least, most in rule["spans"].tolist():
        length = stop - start
        by_the_most = most if all_are_marked else length
        by_the_least = length - least if none_is_marked else length
        limits[start, stop] = min(by_the_most, by_the_least)
    return limits


def _most_cars_by_precedence(rule: RuleFacts, demand: np.ndarray, chosen: np.ndarray) -> Limits:
    """The spans in which a rule of precedence leaves little room for the chosen classes."""
    cars = int(demand.sum())
    if rule["within"] != range(cars):
        return {}
    marked = rule["marked"]
    later = rule["later"]
    all_are_marked = not demand @ (chosen & ~marked)
    all_are_later = not demand @ (chosen & ~later)
    limits = {}
    if all_are_marked and all_are_later:  # Of two such cars, the second would be late.
        limits[0, cars] = 1
    if all_are_later:  # The cars that are marked and not later all come first.
        limits[0, int(demand @ (marked & ~later))] = 0
    if all_are_marked:  # A marked car can be the first of the later ones, but no other of them.
        limits[cars - int(demand @ later) + 1, cars] = 0
    return limits


def _least_cars(facts: Facts, rule: RuleFacts, chosen: np.ndarray) -> Limits:
    """The fewest cars of the chosen classes that each span can hold while the rule is kept."""
    most_others = _most_cars(facts, rule, ~chosen)
    return {(start, stop): stop - start - most for (start, stop), most in most_others.items()}


def counted_rule_bound(
    facts: Facts, sources: Sequence[int], classes: Sequence[int], terms: Sequence[Sequence[int]]
) -> int:
    """The units by which some rules must be broken.

    Args:
        facts: The day.
        sources: The numbers of the rules, and perhaps POSITIONS.
        classes: The classes whose cars the proof counts.
        terms: The limits on those cars that the proof adds up. Each has its source, its span's
            start and stop, and AT_MOST or AT_LEAST. Wherever the cars stand, the signed sum of the
            spans' loads passes that of the limits. With none, the proof is about one rule alone, or
            about two rules of precedence that contradict each other.
    """
    if terms:
        return _by_a_sum_of_limits(facts, sources, classes, terms)
    if POSITIONS in sources:
        return 0
    rules = [facts["rules"][number] for number in sources]
    if len(rules) == 1:
        return units_alone(facts, rules[0])
    if len(rules) == 2 and _are_opposed(facts, *rules):
        return 1
    return 0


def _by_a_sum_of_limits(
    facts: Facts, sources: Sequence[int], classes: Sequence[int], terms: Sequence[Sequence[int]]
) -> int:
    demand = _demand(facts)
    chosen = np.isin(np.arange(len(demand)), classes)
    cars = line_length(facts)
    known = {}  # by source and sign
    for source in sources:
        if source != POSITIONS:
            known[source, AT_MOST] = _most_cars(facts, facts["rules"][source], chosen)
            known[source, AT_LEAST] = _least_cars(facts, facts["rules"][source], chosen)
    if len(set(map(tuple, terms))) < len(terms) or any(len(term) != 4 for term in terms):
        raise ValueError("its proof by counting has a term twice, or one that is not whole")

    steps = np.zeros(cars + 1, np.int64)  # by how much a car counts more than one position earlier
    allowed = 0
    for source, start, stop, sign in terms:
        is_by_positions = source == POSITIONS and sign == AT_LEAST and source in sources
        if is_by_positions and 0 <= start <= stop <= cars:
            limit = _least_cars_by_positions(facts, chosen, start, stop)
        elif (start, stop) in known.get((source, sign), {}) and start <= stop:
            limit = known[source, sign][start, stop]
        else:
            raise ValueError("its proof counts in a span that its rules do not limit")
        steps[start] += sign
        steps[stop] -= sign
        allowed += sign * limit
    excess = _least_sum(facts, chosen, np.cumsum(steps)[:-1]) - allowed

    # One car that breaks a precedence, or is out of place, can pass several limits for one unit.
    used = [source for source, *_ in terms]
    uses_precedence = any(k != POSITIONS and facts["rules"][k]["later"] is not None for k in used)
    if uses_precedence or used.count(POSITIONS) > 1:
        return min(1, excess)
    return excess


def _surely_on_the_line(facts: Facts) -> np.ndarray:
    """For each class, the cars that cannot be left in the backlog."""
    demand = _demand(facts)
    if backlog_size(facts) > 0:
        return np.where(facts["may_wait"], 0, demand)
    return demand


def _least_cars_by_positions(facts: Facts, chosen: np.ndarray, start: int, stop: int) -> int:
    """The fewest cars of the chosen classes in a span, if all cars keep to their positions."""
    demand = _demand(facts)
    first, end = facts["allowed"].T
    on_the_line = np.where(facts["is_due"], demand, _surely_on_the_line(facts))
    comes_no_earlier = chosen & (first >= start)
    least = int(on_the_line @ (comes_no_earlier & (end <= stop)))
    if stop == line_length(facts):  # The backlog has room for only so many of them.
        least = max(least, int(demand @ comes_no_earlier) - backlog_size(facts))
    return least


def _least_sum(facts: Facts, chosen: np.ndarray, by_position: np.ndarray) -> int:
    """The least that the positions of the chosen classes' cars can add up to, at these values."""
    most_cars = _demand(facts) @ chosen
    fewest_cars = max(most_cars - backlog_size(facts), _surely_on_the_line(facts) @ chosen)
    by_number_of_cars = np.cumsum([0, *np.sort(by_position)])
    return int(by_number_of_cars[fewest_cars : most_cars + 1].min())


def units_alone(facts: Facts, rule: RuleFacts) -> int:
    """The units of one rule on runs, neighbours, a sum or dates that no sequence can avoid."""
    demand = _demand(facts)
    if rule["dates"]:
        return _units_of_dates(rule, demand)
    if backlog_size(facts):
        return 0
    if not (rule["runs"] or rule["pairs"]):
        return _units_of_a_sum(rule, demand)
    if rule["within"] != range(demand.sum()):
        return 0
    if rule["runs"]:
        return _units_of_runs(rule, demand)
    return _units_of_pairs(rule, demand)


def _units_of_dates(rule: RuleFacts, demand: np.ndarray) -> int:
    """No sequence is less late than that by due date, in which the backlog has the last day."""
    due, days = rule["dates"]
    by_date = np.sort(np.repeat(due, demand))
    days_of_the_line = days[:-1]
    backlog = len(by_date) - len(days_of_the_line)
    built_on = np.append(days_of_the_line, np.full(backlog, days[-1]))
    return int(np.maximum(0, built_on - by_date).sum())


def _units_of_runs(rule: RuleFacts, demand: np.ndarray) -> int:
    """Each value is taken alone, with the number of runs that suits it best. Its cars may join the
    open run of the earlier cars, or stay apart from it."""
    values, least, most, (open_value, open_length, open_run_counts) = rule["runs"]
    total = 0
    for value in set(values[values >= 0].tolist()):
        cars = int(demand[values == value].sum())
        other_cars = int(demand.sum()) - cars
        earlier = open_length if value == open_value else 0
        most_runs = min(cars, other_cars + 1)
        apart = _units_in_runs(cars, most_runs, least, most)
        if earlier and open_run_counts:
            apart += max(0, least - earlier, earlier - most)
        joined = _units_in_runs(cars + earlier, most_runs, least, most)
        total += min(apart, joined) if cars else apart
    return total


def _units_in_runs(cars: int, most_runs: int, least: int, most: int) -> int:
    """The fewest cars that are lacking or too many, when they form up to `most_runs` runs."""
    units = (max(0, runs * least - cars, cars - runs * most) for runs in range(1, most_runs + 1))
    return min(units, default=0)


def _units_of_pairs(rule: RuleFacts, demand: np.ndarray) -> int:
    """The first car of each value follows a car of another, unless it is the first of all."""
    values, table, previous = rule["pairs"]
    today = set(values[demand > 0].tolist())
    entries = []
    for later in today - {previous}:
        others = (today | {previous}) - {later, -1}
        entries.append(min((pair_units(table, other, later) for other in others), default=0))
    if previous < 0:  # The dearest value to enter could begin the line.
        return sum(entries) - max([0, *entries])
    return sum(entries)


def _units_of_a_sum(rule: RuleFacts, demand: np.ndarray) -> int:
    """The spans' loads add up to each car's amount, times the spans that hold its position."""
    spans = rule["spans"]
    if not len(spans):
        return 0
    steps = [0] * (demand.sum() + 1)
    for start, stop, _, _ in spans.tolist():
        steps[start] += 1
        steps[stop] -= 1
    holders = sorted(np.cumsum(steps)[:-1].tolist())  # for each position, the spans that hold it
    amounts = sorted(np.repeat(rule["amounts"], demand).tolist())
    lowest = _sum_of_products(holders, amounts[::-1])
    highest = _sum_of_products(holders, amounts)
    least = spans[:, 2].tolist()
    most = spans[:, 3].tolist()
    # If some span holds every position, a car that is too heavy for any span costs by itself.
    roomiest = max(0, *most)
    too_heavy = sum(max(0, amount - roomiest) for amount in amounts) if holders[0] else 0
    return max(0, lowest - sum(most), sum(least) - highest, too_heavy)


def _sum_of_products(ones: list[int], others: list[int]) -> int:
    return sum(one * other for one, other in zip(ones, others, strict=True))


def _are_opposed(facts: Facts, one: RuleFacts, other: RuleFacts) -> bool:
    """Whether two rules of precedence ask two different cars each to come before the other."""
    demand = _demand(facts)
    if any(rule["later"] is None or rule["within"] != range(demand.sum()) for rule in (one, other)):
        return False
    leads = one["marked"] & other["later"]
    trails = other["marked"] & one["later"]
    return bool(demand @ leads and demand @ trails and demand @ (leads | trails) > 1)


class _Side(NamedTuple):
    """A limit of `most` chosen cars in a window or a block. It `is_minimum` if it stands for a
    least number of the other cars. `earlier` says which of the earlier cars are chosen."""

    chosen: np.ndarray
    earlier: np.ndarray
    most: int
    is_minimum: bool


def patterns_of(facts: Facts, number: int) -> list[tuple[Any, ...]]:
    """Patterns for the joint graph that every sequence which keeps the rule follows.

    `joint_graph.py` says what a pattern is. The rule's wording suggests them, and one is left out
    unless the rule's spans imply it in every window.
    """
    rule = facts["rules"][number]
    if not rule["wording"]:
        return []
    size, least, most, in_blocks = rule["wording"]
    marked = rule["marked"]
    earlier = rule["earlier"][-size:]
    if in_blocks:
        in_the_open_block = facts["built"] % size
        earlier = earlier[len(earlier) - in_the_open_block :]
    both_sides = [
        _Side(marked, earlier, most, is_minimum=False),
        _Side(~marked, ~earlier, size - least, is_minimum=True),
    ]
    sides = [side for side in both_sides if side.most < size]
    implied = [side for side in sides if _is_implied(facts, rule, side, size, in_blocks)]
    if not in_blocks:
        return [(_bits(s.chosen), _bits(s.earlier), size, s.most, 0, False) for s in implied]
    if len(implied) < len(sides):
        return []
    return [(_bits(marked), _bits(earlier), size, most, least, True)]


def _is_implied(facts: Facts, rule: RuleFacts, side: _Side, size: int, in_blocks: bool) -> bool:
    """Whether each of the pattern's windows lies in a span with no more room than it has."""
    cars = total_demand(facts)
    limits = _most_cars(facts, rule, side.chosen)
    span_ending_at = {stop: (start, room) for (start, stop), room in limits.items()}
    first_stop = min(span_ending_at, default=0)
    for start, stop, room in _windows_of(side, size, in_blocks, cars):
        span_start, span_room = span_ending_at.get(max(stop, first_stop), (cars, 0))
        can_be_broken = room < stop - start
        if can_be_broken and (span_start > start or span_room > room):
            return False
    return True


def _windows_of(
    side: _Side, size: int, in_blocks: bool, cars: int
) -> Iterator[tuple[int, int, int]]:
    """Each window or block of a pattern, cut to the line: its start, its stop, and the room that
    the earlier cars leave in it."""
    earlier = side.earlier
    chosen_among_last = np.cumsum([0, *earlier[::-1]]).tolist()
    starts = range(-len(earlier), cars, size) if in_blocks else range(1 - size, cars)
    for start in starts:
        if in_blocks and side.is_minimum and start + size > cars:
            continue  # A last and shorter block has no minimum.
        earlier_cars = min(len(earlier), max(0, -start))
        yield max(0, start), min(cars, start + size), side.most - chosen_among_last[earlier_cars]


def _bits(marks: np.ndarray) -> list[int]:
    return marks.astype(int).tolist()

"""Recomputes, in exact integers, what a certificate concludes from a plant's rules.

Like `certificate.py`, it shares no code with the solver. It reads only each rule's marked classes
and its spans, and works out what those allow of any other set of classes.
"""

from collections.abc import Iterator, Sequence
from operator import mul
from typing import Any

import numpy as np

from cp.verify.certificate import Facts, backlog_size, line_length

POSITIONS = -1  # In place of a rule's number, it stands for the earliest and latest positions.
Limits = dict[tuple[int, int], int]  # by a span's start and stop


def _demand(problem: Facts) -> np.ndarray:
    return np.array([kind["demand"] for kind in problem["classes"]])


def _room(problem: Facts, rule: dict[str, Any], chosen: np.ndarray) -> Limits:
    """The most cars of the chosen classes that each span can hold while the rule is kept."""
    demand, marked, later = _demand(problem), rule["marked"], rule["later"]
    only_marked, none_marked = not demand @ (chosen & ~marked), not demand @ (chosen & marked)
    if rule["amounts"].max() > 1:
        return {}
    if later is None:
        return {
            (start, stop): min(
                most if only_marked else stop - start, stop - start - least * none_marked
            )
            for start, stop, least, most in rule["spans"].tolist()
        }
    cars, only_later = int(demand.sum()), not demand @ (chosen & ~later)
    if rule["within"] != range(cars):
        return {}
    limits = []
    if only_marked and only_later:  # Of two such cars, the second would be late.
        limits.append((0, cars, 1))
    if only_later:  # The cars that are only marked all come first.
        limits.append((0, int(demand @ (marked & ~later)), 0))
    if only_marked:  # A marked car can be the first of the later ones, but no other of them.
        limits.append((cars - int(demand @ later) + 1, cars, 0))
    return {(start, stop): most for start, stop, most in limits}


def _limits(problem: Facts, source: int, chosen: np.ndarray, sign: int) -> Limits:
    """The most cars of the chosen classes for the sign 1, and the least for -1."""
    rule = problem["rules"][source]
    if sign > 0:
        return _room(problem, rule, chosen)
    others = _room(problem, rule, ~chosen)
    return {(start, stop): stop - start - most for (start, stop), most in others.items()}


def counted_rule_bound(
    problem: Facts, sources: Sequence[int], classes: Sequence[int], terms: Sequence[Sequence[int]]
) -> int:
    """The units by which the rules must be broken, given a sum of limits on the classes' cars.

    Wherever those cars stand, the sum of the spans' loads passes the sum of the limits.
    """
    if not terms and len(sources) == 1 and POSITIONS not in sources:
        return units_alone(problem, problem["rules"][sources[0]])
    if not terms:
        return int(len(sources) == 2 and POSITIONS not in sources and _opposed(problem, *sources))
    demand = _demand(problem)
    chosen, cars = np.isin(np.arange(len(demand)), classes), line_length(problem)
    placed = demand * ~(problem["may_wait"] & (backlog_size(problem) > 0))
    rules = (source for source in sources if source != POSITIONS)
    known = {(k, sign): _limits(problem, k, chosen, sign) for k in rules for sign in (1, -1)}
    steps, allowed, (first, last) = np.zeros(cars + 1, np.int64), 0, problem["allowed"].T
    if len(set(map(tuple, terms))) < len(terms) or any(len(term) != 4 for term in terms):
        raise ValueError("its proof by counting has a term twice, or one that is not whole")
    for source, start, stop, sign in terms:
        if (source, sign) == (POSITIONS, -1) and source in sources and 0 <= start <= stop <= cars:
            late = chosen & (first >= start)
            limit = int(np.maximum(placed, demand * problem["is_due"]) @ (late & (last <= stop)))
            if stop == cars:  # The backlog has room for only so many of them.
                limit = max(limit, int(demand @ late) - backlog_size(problem))
        elif (start, stop) in known.get((source, sign), {}) and start <= stop:
            limit = known[source, sign][start, stop]
        else:
            raise ValueError("its proof counts in a span that its rules do not limit")
        steps[start] += sign
        steps[stop] -= sign
        allowed += sign * limit
    fewest = max(demand @ chosen - backlog_size(problem), placed @ chosen)
    sums = np.cumsum([0, *np.sort(np.cumsum(steps)[:-1])])  # by how many of them the line has
    excess = int(sums[fewest : demand @ chosen + 1].min()) - allowed
    # One car out of order, or out of place, can pass several limits and cost a single unit.
    used = [term[0] for term in terms]
    is_order = any(k != POSITIONS and problem["rules"][k]["later"] is not None for k in used)
    return min(1, excess) if is_order or used.count(POSITIONS) > 1 else excess


def units_alone(problem: Facts, rule: dict[str, Any]) -> int:
    """The units of one rule on runs, neighbours, a sum or dates that no sequence can avoid."""
    demand = _demand(problem)
    if rule["dates"]:
        return _of_dates(rule, demand)
    if backlog_size(problem):
        return 0
    if not (rule["runs"] or rule["pairs"]):
        return _of_a_sum(rule, demand)
    if rule["within"] != range(demand.sum()):
        return 0
    return _of_runs(rule, demand) if rule["runs"] else _of_pairs(rule, demand)


def _of_dates(rule: dict[str, Any], demand: np.ndarray) -> int:
    """No order is less late than that by due date, in which the backlog has the last day."""
    due, days = rule["dates"]
    by_date = np.sort(np.repeat(due, demand))
    built_on = np.append(days[:-1], np.full(len(by_date) - len(days) + 1, days[-1]))
    return int(np.maximum(0, built_on - by_date).sum())


def _of_runs(rule: dict[str, Any], demand: np.ndarray) -> int:
    """In r runs, c cars lack r * least - c, or are c - r * most too many."""
    values, least, most, (last, length, counts) = rule["runs"]
    total = 0
    for value in set(values[values >= 0].tolist()):
        cars, earlier = int(demand[values == value].sum()), length * (value == last)
        numbers = range(1, min(cars, int(demand.sum()) - cars + 1) + 1)
        apart, joined = (
            min((max(0, r * least - c, c - r * most) for r in numbers), default=0)
            for c in (cars, cars + earlier)
        )
        apart += max(0, least - earlier, earlier - most) if earlier and counts else 0
        total += min(apart, joined) if cars else apart
    return total


def _of_pairs(rule: dict[str, Any], demand: np.ndarray) -> int:
    """The first car of each value follows a car of another, unless it is the first of all."""
    values, table, previous = rule["pairs"]
    today = set(values[demand > 0].tolist())
    costs = [0]
    for later in today - {previous}:
        earlier = [value for value in today | {previous} if value not in (later, -1)]
        costs.append(
            min((1 if table is None else int(table[a, later]) for a in earlier), default=0)
        )
    return sum(costs) - (max(costs) if previous < 0 else 0)


def _of_a_sum(rule: dict[str, Any], demand: np.ndarray) -> int:
    """The spans' loads add up to each car's amount, times the spans that hold its position."""
    spans = rule["spans"]
    if not len(spans):
        return 0
    amounts, steps = sorted(np.repeat(rule["amounts"], demand).tolist()), [0] * (demand.sum() + 1)
    for start, stop, _, _ in spans.tolist():
        steps[start] += 1
        steps[stop] -= 1
    holders = sorted(np.cumsum(steps)[:-1].tolist())
    lowest, highest = (sum(map(mul, holders, amounts[::step])) for step in (-1, 1))
    least, most = spans[:, 2].tolist(), spans[:, 3].tolist()
    roomiest = max(0, *most)
    alone = sum(max(0, amount - roomiest) for amount in amounts) if holders[0] else 0
    return max(0, lowest - sum(most), sum(least) - highest, alone)


def _opposed(problem: Facts, *numbers: int) -> bool:
    """Whether two different cars must each come before the other."""
    demand, (one, other) = _demand(problem), (problem["rules"][k] for k in numbers)
    if any(rule["later"] is None or rule["within"] != range(demand.sum()) for rule in (one, other)):
        return False
    leads, trails = one["marked"] & other["later"], other["marked"] & one["later"]
    return bool(demand @ leads and demand @ trails and demand @ (leads | trails) > 1)


def patterns_of(problem: Facts, number: int) -> list[tuple[Any, ...]]:
    """Patterns for the joint graph that every sequence which keeps the rule follows.

    Each is (bits by class, earlier cars' bits, size, most, least, whether in blocks). The rule's
    wording suggests them, and one is left out unless the rule's spans imply it in every window.
    """
    rule = problem["rules"][number]
    if not rule["wording"]:
        return []
    (size, least, most, in_blocks), marked = rule["wording"], rule["marked"]
    earlier = rule["earlier"][-size:]
    if in_blocks:
        earlier = earlier[len(earlier) - problem["built"] % size :]
    sides = [(marked, earlier, most), (~marked, ~earlier, size - least)]
    sides = [side for side in sides if side[2] < size]
    holding = [side for side in sides if _is_implied(problem, rule, *side, size, in_blocks)]
    if not in_blocks:
        return [(_bits(m), _bits(e), size, limit, 0, False) for m, e, limit in holding]
    is_whole = len(holding) == len(sides)
    return [(_bits(marked), _bits(earlier), size, most, least, True)] * is_whole


def _is_implied(
    problem: Facts,
    rule: dict[str, Any],
    chosen: np.ndarray,
    earlier: np.ndarray,
    most: int,
    size: int,
    in_blocks: bool,
) -> bool:
    """Whether each of the pattern's windows lies in a span with no more room than it has."""
    cars = int(_demand(problem).sum())
    spans = {stop: (start, room) for (start, stop), room in _room(problem, rule, chosen).items()}
    first_stop, held = min(spans, default=0), np.cumsum([0, *earlier[::-1]]).tolist()
    is_minimum = chosen is not rule["marked"]

    def windows() -> Iterator[tuple[int, int, int]]:
        for start in range(-len(earlier), cars, size) if in_blocks else range(1 - size, cars):
            if not (in_blocks and is_minimum and start + size > cars):  # A short block has none.
                room = most - held[min(len(earlier), max(0, -start))]
                yield max(0, start), min(cars, start + size), room

    for start, stop, room in windows():
        span_start, span_room = spans.get(max(stop, first_stop), (cars, 0))
        if room < stop - start and (span_start > start or span_room > room):
            return False
    return True


def _bits(marks: np.ndarray) -> list[int]:
    return marks.astype(int).tolist()

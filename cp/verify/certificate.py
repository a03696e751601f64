"""Recomputes a certificate's bounds in exact integers, from an instance's plain JSON.

This file imports nothing of ours, so that it can be read, and trusted, by itself. A line's cars
are numbered from 0; a window is named by its first car, and earlier cars have negative numbers.
An option's ratio allows at most q cars with the option in any window of p.

There are three bounds here: `lagrangian_bound` from shortest walks in a product of automata,
`counted_bound` from the room in one option's windows, and `colour_bound` from the batch limit.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import reduce
from math import prod
from typing import Any, NamedTuple

import numpy as np

# The day as plain data: the instance's JSON, with what `facts.py` adds. Its key "rule" is the
# counting rule, and its key "rules" has the plant's rules.
Facts = dict[str, Any]
# An automaton: the next state and the cost by state and value, and the cost before any car.
Machine = tuple[np.ndarray, np.ndarray, int]
# A kind of car: the value that each automaton of a graph reads of it.
CarKind = tuple[int, ...]

EMPTY = "empty_places"
MUST = "must_rules"
COLOUR = "colour_changes"

# The checker refuses a certificate past these limits. Higher ones would let it take more memory
# or time, but for MAX_CODES, which is the most that a 64-bit integer holds.
MAX_ARCS = 40_000_000
MAX_CODES = 2**63 - 1  # combinations of the automata's states
MAX_WINDOW_CELLS = 2_000_000  # one option's states times its window
MAX_ARC_VISITS = 10_000_000_000  # in all the sweeps over one graph

# A round of building a graph expands this many states, or more as long as the graph cannot more
# than double. A higher number takes fewer rounds, and more memory before MAX_ARCS is tested.
STATES_AT_ONCE = 20_000
FORBIDDEN = 2**31  # the cost of an arc that breaks a rule which is kept
FAR = 2**61  # the cost of a walk that does not exist


def require_within(limit: int, size: int, what: str, unit: str) -> None:
    """Raises ValueError if the size of something is past one of the checker's limits."""
    if size > limit:
        raise ValueError(
            f"{what} too large to check: it is past the checker's limit of {limit:,} {unit}"
        )


def divided_up(number: int, divisor: int) -> int:
    """The quotient, rounded up."""
    return -(-number // divisor)


def total_demand(facts: Facts) -> int:
    """The number of cars, on the line and in the backlog together."""
    return sum(car_class["demand"] for car_class in facts["classes"])


def line_length(facts: Facts) -> int:
    """The number of positions on the line."""
    return facts.get("places") or total_demand(facts)


def backlog_size(facts: Facts) -> int:
    """The number of cars for which the line has no position."""
    return total_demand(facts) - line_length(facts)


def objective_of(facts: Facts, option: int) -> str:
    """The name of the objective in which an option's conflicts count."""
    return f"{facts['options'][option]['priority']}_priority"


def options_of(facts: Facts, objective: str) -> list[int]:
    """The numbers of the options whose conflicts count in an objective."""
    return [j for j in range(len(facts["options"])) if objective_of(facts, j) == objective]


def weight_of(facts: Facts, option: int) -> int:
    """What one unit of an option's ratio costs."""
    return facts["options"][option].get("weight", 1)


def colour_weight(facts: Facts) -> int:
    """What one change of colour costs."""
    return facts.get("colour_weight", 1)


def previous_colour(facts: Facts) -> str | None:
    """The colour of the last car before the line, if that is known."""
    return facts["previous"][-1].get("colour") if facts["previous"] else None


def counted_windows(facts: Facts, option: int) -> tuple[int, int, list[int], range]:
    """An option's q and p, whether each of the p - 1 cars before the line has the option, and the
    first cars of the windows that count under the day's counting rule."""
    q = facts["options"][option]["capacity"]
    p = facts["options"][option]["window"]
    cars = line_length(facts)
    earlier = [car["options"][option] for car in facts["previous"]]
    bits = ([0] * p + earlier)[len(earlier) + 1 :]
    if facts["rule"] == "renault":
        return q, p, bits, range(1 - p, cars)
    return q, p, bits, range(max(1 - p, -len(earlier)), cars - p + 1)


def option_machine(facts: Facts, option: int, at_once: bool = False) -> Machine:
    """The automaton of an option's ratio. It reads 1 for a car with the option, and otherwise 0.

    A state holds the load of each open window, the oldest first. A load is raised where it could
    not reach q anyway, and lowered where the window's cost is already settled; neither changes any
    cost. With `at_once`, a car costs something as soon as it adds to a conflict, whatever the
    day's counting rule.
    """
    q, p, bits, counted = counted_windows(facts, option)
    counting_rule = "renault" if at_once else facts["rule"]
    highest_load = {"windows": q + 1, "excess": p, "renault": q}[counting_rule]

    def state_of(loads: list[int]) -> tuple[int, ...]:
        return tuple(
            max(q - to_come, min(load, highest_load)) for to_come, load in enumerate(loads, 1)
        )

    # A window that does not count starts with the load -p, which no cars can bring above q.
    loads = [sum(bits[k:]) if k + 1 - p >= counted.start else -p for k in range(p - 1)]
    if at_once and facts["rule"] == "windows":  # An overloaded window takes more for free.
        loads = [-p if load > q else load for load in loads]
    already = sum(max(0, load - q) for load in loads) if counting_rule == "renault" else 0

    states = [state_of(loads)]
    number = {states[0]: 0}
    arcs = []
    for state in states:  # The list grows as new states are reached.
        require_within(MAX_WINDOW_CELLS, len(states) * p, "an option's graph is", "window loads")
        for bit in (0, 1):
            loads = [load + bit for load in (*state, 0)]
            following = state_of(loads[1:])
            if following not in number:
                number[following] = len(states)
                states.append(following)
            arcs.append((number[following], _units_of_a_car(counting_rule, loads, q)))
    table = np.array(arcs, np.int64).reshape(-1, 2, 2)
    weight = weight_of(facts, option)
    return table[:, :, 0], weight * table[:, :, 1], weight * already


def _units_of_a_car(counting_rule: str, loads: list[int], q: int) -> int:
    """`loads` has the load of each window that holds the car. The car completes the first."""
    if counting_rule == "renault":  # All windows count, so a car pays for each that it overloads.
        return sum(1 for load in loads if load > q)
    if counting_rule == "excess":
        return max(0, loads[0] - q)
    return 1 if loads[0] > q else 0


class Reader(NamedTuple):
    """An automaton that reads the line car by car, from state 0.

    Attributes:
        value_of: The value that it reads of a car of each class.
        following: The next state, by state and value.
        cost: What a car costs, by state and value.
        already: Its cost before any car.
        is_kept: Whether it stands for a rule that every sequence in question keeps. Then no
            sequence may take an arc that costs something.
    """

    value_of: np.ndarray
    following: np.ndarray
    cost: np.ndarray
    already: int
    is_kept: bool = False


class _Arcs(NamedTuple):
    """The arcs of one kind of car. No state is the tail of two of them."""

    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray


class _Product:
    """The product of some automata, on some kinds of car.

    A state is known by its *code*, a number with one digit for each automaton's own state. If the
    product `defers`, a car that would cost anything costs 1 instead, and leaves the state as it is.
    """

    def __init__(self, readers: list[Reader], kinds: list[CarKind], defers: bool) -> None:
        self._kinds = kinds
        self._defers = defers
        self._sizes = [len(reader.following) for reader in readers]
        self._place_values = place_values(self._sizes)
        codes = prod(self._sizes)
        require_within(MAX_CODES, codes, "its graph is", "combinations of the options' states")
        require_within(FORBIDDEN - 1, dearest_arc(readers), "its graph is", "points for one car")
        self._head_tables = [
            reader.following * place
            for reader, place in zip(readers, self._place_values, strict=True)
        ]
        self._cost_tables = [
            np.where(reader.cost > 0, FORBIDDEN, 0) if reader.is_kept else reader.cost
            for reader in readers
        ]

    def graph(self) -> tuple[int, list[_Arcs]]:
        """How many states the start reaches, and the arcs of each kind of car between them."""
        codes = self._reachable_codes()
        tails = np.arange(len(codes))
        arcs = []
        for heads, cost in self._arcs_from(codes):
            # Where no arc is forbidden, a slice saves copying the arrays.
            allowed = slice(None) if cost.max() < FORBIDDEN else cost < FORBIDDEN
            head_numbers = np.searchsorted(codes, heads[allowed]).astype(np.int32)
            arcs.append(_Arcs(tails[allowed], head_numbers, cost[allowed].astype(np.int32)))
        return len(codes), arcs

    def _reachable_codes(self) -> np.ndarray:
        """The sorted codes of the states that the start reaches, by breadth-first search."""
        kinds = len(self._kinds)
        codes = np.zeros(1, np.int64)
        waiting = codes
        while len(waiting):
            now, waiting = np.split(waiting, [max(STATES_AT_ONCE, len(codes) // kinds)])
            reached = distinct(np.concatenate([heads for heads, _ in self._arcs_from(now)]))
            fresh = reached[~is_among(reached, codes)]
            require_within(MAX_ARCS, (len(codes) + len(fresh)) * kinds, "its graph is", "arcs")
            codes = np.sort(np.concatenate([codes, fresh]), kind="stable")
            waiting = np.concatenate([waiting, fresh])
        return codes

    def _arcs_from(self, codes: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each kind of car, the codes to which it leads from these, and what it costs there.

        A forbidden arc is made to lead back to its own state, so that it reaches no new one.
        """
        heads_by_kind = self._summed(self._head_tables, codes)
        costs_by_kind = self._summed(self._cost_tables, codes)
        for heads, cost in zip(heads_by_kind, costs_by_kind, strict=True):
            if self._defers:
                is_deferred = cost > 0
                yield np.where(is_deferred, codes, heads), is_deferred
            else:
                yield np.where(cost < FORBIDDEN, heads, codes), cost

    def _summed(self, tables: list[np.ndarray], codes: np.ndarray) -> Iterator[np.ndarray]:
        """For each kind of car, the sum of the automata's tables at each code's states."""
        digits = digits_of(codes, self._place_values, self._sizes)
        by_value = [table[digit].T.copy() for table, digit in zip(tables, digits, strict=True)]
        for kind in self._kinds:
            yield reduce(np.add, (rows[value] for rows, value in zip(by_value, kind, strict=True)))


def place_values(sizes: list[int]) -> list[int]:
    """What each digit of a code counts for, where the digits take so many values."""
    return [prod(sizes[:k]) for k in range(len(sizes))]


def digits_of(codes: np.ndarray, places: list[int], sizes: list[int]) -> list[np.ndarray]:
    """Each digit of the codes, given the digits' place values and how many values each takes."""
    return [codes // place % size for place, size in zip(places, sizes, strict=True)]


def dearest_arc(readers: list[Reader]) -> int:
    """At least the cost of any arc that is allowed in the product of these automata."""
    return sum(int(reader.cost.max()) for reader in readers if not reader.is_kept)


def distinct(values: np.ndarray) -> np.ndarray:
    """The values, sorted and each only once."""
    values = np.sort(values)
    return values[np.append(True, values[1:] != values[:-1])]


def is_among(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """For each value, whether it is one of the `known` ones, which are sorted."""
    return known[np.searchsorted(known, values) % len(known)] == values


class Effort:
    """Counts the arcs that sweeps visit, so that no certificate can keep the checker for hours."""

    def __init__(self) -> None:
        self._visits = 0

    def spend(self, visits: int) -> None:
        """Raises ValueError once the visits pass the limit."""
        self._visits += visits
        require_within(MAX_ARC_VISITS, self._visits, "its proof is", "visits to an arc")


class _ReducedGraph:
    """The graph at reduced costs: each arc's cost, times the scale, less its kind's multiplier.

    A true sequence's cost is its reduced cost plus the multipliers of the whole demand. So it is at
    least that of the shortest walk plus the same. Shortest walks are found by Bellman-Ford sweeps.
    """

    def __init__(
        self,
        states: int,
        arcs: list[_Arcs],
        multipliers: list[int],
        scale: int,
        cars: int,
        effort: Effort,
    ) -> None:
        self._states = states
        self._arcs = arcs
        self._cars = cars
        self._effort = effort
        self._size = states + sum(len(of_kind.tail) for of_kind in arcs)
        self._weights = [
            of_kind.cost.astype(np.int64) * scale - multiplier
            for of_kind, multiplier in zip(arcs, multipliers, strict=True)
        ]

    def _with_one_more_car(self, onwards: np.ndarray) -> np.ndarray:
        """From each state, the least cost of one arc plus what `onwards` has for its head."""
        longer = np.full(self._states, FAR)
        for (tail, head, _), weight in zip(self._arcs, self._weights, strict=True):
            # Where every state has an arc, a slice is quicker than the list of them all.
            where = tail if len(tail) < self._states else slice(None)
            longer[where] = np.minimum(longer[where], weight + onwards.take(head))
        return longer

    def cheapest_whole_line(self) -> int:
        """The cost of the cheapest walk from the start with exactly as many cars as the line."""
        self._effort.spend(self._cars * self._size)
        onwards = np.zeros(self._states, np.int64)
        for _ in range(self._cars):
            onwards = self._with_one_more_car(onwards)
        return int(onwards[0])

    def cheapest_from_each(self, give_up_at: float = -np.inf) -> np.ndarray:
        """From each state, the cost of the cheapest walk with at most as many cars as the line.

        The costs stop changing after a few sweeps, unless some cycle costs less than nothing. The
        sweeps also end once the start's cost is `give_up_at` or lower.
        """
        onwards = np.zeros(self._states, np.int64)
        for _ in range(self._cars):
            self._effort.spend(self._size)
            last = onwards
            onwards = np.minimum(0, self._with_one_more_car(last))
            if (last == onwards).all() or int(onwards[0]) <= give_up_at:
                break
        return onwards

    def _cheapest_to_each(self) -> np.ndarray:
        """For each state, the cost of the cheapest walk to it from the start, with at most as many
        cars as the line. A sweep takes only the arcs from states whose cost has just fallen."""
        costs = np.full(self._states, FAR)
        costs[0] = 0
        has_fallen = costs == 0
        for _ in range(self._cars):
            self._effort.spend(self._size)
            last = costs.copy()
            for (tail, head, _), weight in zip(self._arcs, self._weights, strict=True):
                is_taken = has_fallen.take(tail) if len(tail) < self._states else has_fallen
                taken = np.flatnonzero(is_taken)
                np.minimum.at(costs, head[taken], last[tail[taken]] + weight[taken])
            has_fallen = costs < last
            if not has_fallen.any():
                break
        return costs

    def arcs_within(self, allowance: int) -> list[_Arcs]:
        """The arcs that lie on some walk which costs no more than the allowance."""
        before = self._cheapest_to_each()
        after = self.cheapest_from_each()
        kept = []
        for (tail, head, cost), weight in zip(self._arcs, self._weights, strict=True):
            keep = before[tail] + weight + after[head] <= allowance
            kept.append(_Arcs(tail[keep], head[keep], cost[keep]))
        return kept


def lagrangian_bound(
    facts: Facts,
    readers: list[Reader],
    steps: list[list[int]],
    scale: int,
    claim: int,
    defers: bool = False,
) -> int:
    """The claim, if the multipliers prove it; else a lower bound that they do prove.

    Each of the `steps` has a multiplier for each class, in units of 1 / `scale`. Suppose that a
    sequence costs less than the claim. Each step's multipliers but the last drop arcs that the
    sequence cannot take. The last show that every walk on the rest costs more than it does.

    If it `defers`, the bound is on the cars that a line without a conflict leaves out. None of
    those fits at the end of a longest such line, so that line and then those cars are a walk.
    """
    cars = line_length(facts)
    demand = [car_class["demand"] for car_class in facts["classes"]]
    dearest = max(abs(multiplier) for multipliers in steps for multiplier in multipliers)
    if total_demand(facts) * (scale * dearest_arc(readers) + dearest) >= FAR // 4:
        raise ValueError("its prices are too large to check")
    classes_by_kind = _classes_by_kind(readers, demand)
    states, arcs = _Product(readers, list(classes_by_kind), defers).graph()
    already = 0 if defers else sum(reader.already for reader in readers if not reader.is_kept)
    effort = Effort()
    for step, multipliers in enumerate(steps, 1):
        by_kind = [max(multipliers[index] for index in alike) for alike in classes_by_kind.values()]
        # With a backlog, the line may hold just the cars with the lowest multipliers.
        paid = int(np.sort(np.repeat(multipliers, demand))[:cars].sum())
        # The allowance is the highest reduced cost of a sequence that costs less than the claim.
        allowance = (claim - 1 - already) * scale - paid
        allowance = max(-FAR // 2, min(allowance, FAR // 2))
        graph = _ReducedGraph(states, arcs, by_kind, scale, cars, effort)
        if step < len(steps):
            arcs = graph.arcs_within(allowance)
    if int(graph.cheapest_from_each(give_up_at=allowance)[0]) > allowance:
        return claim
    return min(claim, divided_up(graph.cheapest_whole_line() + paid, scale) + already)


def _classes_by_kind(readers: list[Reader], demand: list[int]) -> dict[CarKind, list[int]]:
    """The classes that have cars, grouped by the values that the automata read of them."""
    values = np.column_stack([reader.value_of for reader in readers]).tolist()
    classes = defaultdict[CarKind, list[int]](list)
    for index, cars in enumerate(demand):
        if cars:
            classes[tuple(values[index])].append(index)
    return classes


def counted_bound(facts: Facts, option: int) -> int:
    """A bound on one option's cost, from the room in its windows.

    Windows that begin p apart never overlap, so the cars with the option that they have no room
    for must overload them. There are p such families of windows, and their bounds add up.
    """
    q, p, bits, counted = counted_windows(facts, option)
    if q >= p:
        return 0
    cars = line_length(facts)
    with_option = sum(one["demand"] * one["options"][option] for one in facts["classes"])
    needed = with_option - backlog_size(facts)
    counts_windows = facts["rule"] == "windows"
    # Where only windows are counted, one unit takes in up to p - q cars more than the room.
    cars_per_unit = p - q if counts_windows else 1
    bound = 0
    for offset in range(p):
        # The surplus is the cars with the option, less the positions where one costs nothing.
        surplus = needed - cars
        for start in counted[offset::p]:
            earlier_load = sum(bits[start:]) if start < 0 else 0
            room = q - earlier_load
            positions = min(start + p, cars) - max(start, 0)
            if room < 0 and counts_windows:
                bound += 1
            else:
                bound += max(0, -room)
                surplus += max(0, positions - max(0, room))
        bound += divided_up(max(0, surplus), cars_per_unit)
    return weight_of(facts, option) * bound


def colour_bound(facts: Facts) -> int:
    """A bound on the cost of colour changes: the least, over each colour that could come first."""
    if "weight_across_empty_places" in facts:
        return facts["weight_across_empty_places"] * _changes_across_empty_places(facts)
    cars = _cars_by_colour(facts)
    last = previous_colour(facts)
    limit = facts["batch_limit"] or (cars.total() + facts["open_batch"])
    if backlog_size(facts):
        return changes_to_fill(facts, limit)
    candidates = []
    for first in (colour for colour, count in cars.items() if count > 0):
        carried = facts["open_batch"] if first == last else 0
        runs = _fewest_runs(cars, first, carried, limit)
        if runs is None:
            continue
        starts_with_a_change = last not in (None, first)
        candidates.append(runs if starts_with_a_change else runs - 1)
    return colour_weight(facts) * min(candidates, default=0)


def _changes_across_empty_places(facts: Facts) -> int:
    """The line needs so many colours, and so many batches, to fill the places that are not empty.
    Each empty place can save one change between two batches."""
    cars: Counter[str] = Counter()
    empty = 0
    for car_class, is_empty in zip(facts["classes"], facts["is_empty"], strict=True):
        if is_empty:
            empty += car_class["demand"]
        else:
            cars[car_class["colour"]] += car_class["demand"]

    def fewest_runs(limit: int) -> int:
        sizes = [min(limit, n - start) for n in cars.values() for start in range(0, n, limit)]
        runs, lacking = 0, line_length(facts) - empty
        for size in sorted(sizes, reverse=True):
            if lacking > 0:
                runs += 1
                lacking -= size
        return runs

    unlimited = max(1, cars.total())
    batches = fewest_runs(facts["batch_limit"] or unlimited)
    return max(0, fewest_runs(unlimited) - 1, batches - 1 - empty)


def _fewest_runs(cars: Counter[str], first: str, carried: int, limit: int) -> int | None:
    """The fewest runs of a line that begins with the colour `first`, or None if no line can.

    The first run goes on with `carried` earlier cars. Each colour needs enough runs for the batch
    limit, and a run of another colour before each of its own, except at the start of the line.
    """
    runs_in_all = 0
    most_with_separators = 0
    for colour, count in cars.items():
        if colour == first:
            runs = divided_up(count + carried, limit)
            separators = runs - 1
        else:
            runs = divided_up(count, limit)
            separators = runs
        if separators > cars.total() - count:
            return None
        runs_in_all += runs
        most_with_separators = max(most_with_separators, runs + separators)
    if carried >= limit:
        return None
    return max(runs_in_all, most_with_separators)


def _cars_by_colour(facts: Facts) -> Counter[str]:
    cars: Counter[str] = Counter()
    for car_class in facts["classes"]:
        cars[car_class["colour"]] += car_class["demand"]
    return cars


def changes_to_fill(facts: Facts, limit: int) -> int:
    """A bound on the cost of colour changes that holds with a backlog too: the line has at least
    as many runs as it takes to fill it with the longest runs that the `limit` allows."""
    sizes = []
    for count in _cars_by_colour(facts).values():
        sizes += [min(limit, count - taken) for taken in range(0, count, limit)]
    cars_so_far = np.cumsum(sorted(sizes, reverse=True))
    changes = int(np.count_nonzero(cars_so_far < line_length(facts)))
    return colour_weight(facts) * changes


def changes_under_a_rule(facts: Facts, rule: dict[str, Any]) -> int:
    """A bound on the cost of colour changes for the sequences that keep a rule.

    It is 0 unless the rule limits the runs of every colour, over the whole line.
    """
    if not rule["runs"] or rule["within"] != range(line_length(facts)):
        return 0
    values, _, most, _ = rule["runs"]
    colours = [car_class["colour"] for car_class in facts["classes"]]
    has_one_value_each = len(set(zip(colours, values, strict=True))) == len(set(colours))
    if has_one_value_each and min(values) >= 0 and most > 0:
        return changes_to_fill(facts, most)
    return 0

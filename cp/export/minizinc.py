"""A day as a MiniZinc model with its data, which needs no library of global constraints.

`slot[i]` is the class at position i, and both count from 1. Each term has a variable for its units.
The model prints `slot` and our `cost`, in the form that `check` reads.
"""

import json
from collections.abc import Iterable, Sequence
from functools import singledispatch
from math import prod

import numpy as np

from carseq.day import day_terms
from carseq.model import Instance
from carseq.terms.lateness import Lateness
from carseq.terms.neighbours import Neighbours
from carseq.terms.placement import Placement
from carseq.terms.precedence import Precedence
from carseq.terms.runs import Runs
from carseq.terms.spans import Spans
from carseq.terms.spread import Spread
from carseq.terms.tabulated import Tabulated
from carseq.terms.term import Term
from cp.export.linear_model import refusal

LARGEST_INTEGER = 2**31 - 2  # in Gecode, which is MiniZinc's default solver

_HEAD = """\
% Car sequencing, written by carseq. slot[i] is the class of the car at position i.
int: cars = {cars};
int: classes = {classes};
array[1..classes] of int: demand = {demand};
array[1..classes] of int: most_waiting = {most_waiting};

array[1..cars] of var 1..classes: slot;
array[1..classes] of var int: waiting =
  [demand[c] - sum(i in 1..cars)(slot[i] = c) | c in 1..classes];
constraint forall(c in 1..classes)(waiting[c] in 0..most_waiting[c]);

% For each position, what the table has for the class of its car.
function array[1..cars] of var int: along(array[int] of int: by_class) =
  [by_class[slot[i]] | i in 1..cars];

% By how much a load lies outside its limits.
function var int: outside(var int: load, var int: least, var int: most) =
  max([0, load - most, least - load]);

% The load of a span, which may begin among earlier cars and pass the line's end.
function var int: load_of(array[int] of var int: amount, int: first, int: size) =
  sum(i in first..first + size - 1 where i in index_set(amount))(amount[i]);
"""


def write_minizinc(instance: Instance) -> str:
    """The text of a `.mzn` file."""
    head = _HEAD.format(
        cars=instance.cars,
        classes=len(instance.classes),
        demand=_list(instance.demand),
        most_waiting=_list(np.minimum(instance.demand * instance.may_wait, instance.backlog)),
    )
    parts = [head]
    for rank, objective in enumerate(instance.ranking.values(), 1):
        weighted = []
        for number, term in enumerate(objective.terms, 1):
            name = f"units_{rank}_{number}"
            parts.append(f"{_comment(term.name)}\nvar int: {name} =\n  {_units(term)};\n")
            weighted.append(f"{term.weight} * {name}")
        total = " + ".join(weighted) or "0"
        parts.append(f"{_comment(objective.name)}\nvar int: cost_{rank} = {total};\n")
    batch_limit = day_terms.batch_limit(instance)
    if batch_limit:
        parts.append(f"{_comment(batch_limit.name)}\nconstraint 0 =\n  {_units(batch_limit)};\n")
    score = _packed(_weights_to_minimise(instance), "cost_{}")
    cost = _packed(instance.weights, "fix(cost_{})")
    parts.append(f"solve :: int_search(slot, input_order, indomain_min) minimize {score};")
    parts.append(f'output ["slot = \\(slot);\\ncost = \\({cost});\\n"];\n')
    return "\n".join(parts)


def _weights_to_minimise(instance: Instance) -> tuple[int, ...]:
    """Ours, or else the least ones that rank sequences as ours do, if ours would overflow."""
    highest = [instance.most_cost(name) for name in instance.objectives]
    least = tuple(prod(cost + 1 for cost in highest[rank + 1 :]) for rank in range(len(highest)))
    steps = zip(instance.weights, instance.weights[1:], highest[1:], strict=False)
    ours_keep_the_ranks = all(weight > later * cost for weight, later, cost in steps)
    if ours_keep_the_ranks and instance.weighted(highest) > LARGEST_INTEGER:
        return least
    return instance.weights


def _packed(weights: Iterable[int], variable: str) -> str:
    return " + ".join(f"{weight} * {variable.format(k)}" for k, weight in enumerate(weights, 1))


def _comment(name: str) -> str:
    return f"% {json.dumps(name)}"  # This escapes any line break in a user's name.


def _list(values: Iterable[int] | np.ndarray) -> str:
    return str([int(value) for value in values])


def _behind(earlier: Sequence[int] | np.ndarray, expression: str) -> str:
    """A list with the earlier values in front. An empty one there would crash MiniZinc 2.6."""
    return f"{_list(earlier)} ++ {expression}" if len(earlier) else expression


def _table(table: np.ndarray) -> str:
    rows, columns = table.shape
    return f"array2d(0..{rows - 1}, 0..{columns - 1}, {_list(table.ravel())})"


def _positions(within: range) -> str:
    return f"{within.start + 1}..{within.stop}"


def _let(declarations: list[str], expression: str) -> str:
    lines = "".join(f"    {declaration};\n" for declaration in declarations)
    return f"let {{\n{lines}  }} in {expression}"


@singledispatch
def _units(term: Term) -> str:
    """An expression for the term's units."""
    raise refusal("MiniZinc", term.name, "we have no model of it there. Use .lp or .mps")


@_units.register
def _span_units(term: Spans) -> str:
    reach = max([0, *(-series.start for series in term.series)])
    earlier = term.earlier[max(0, len(term.earlier) - reach) :]
    amounts = _behind(earlier, f"along({_list(term.amounts)})")
    sums = []
    for start, number, size, step, least, most in term.series:
        most = min(most, max(least, size * term.largest_step))
        units = f"outside(load_of(amount, {start + 1} + {step} * k, {size}), {least}, {most})"
        if term.cap < LARGEST_INTEGER:
            units = f"min({term.cap}, {units})"
        sums.append(f"sum(k in 0..{number - 1})({units})")
    declaration = f"array[int] of var int: amount = array1d({1 - len(earlier)}..cars, {amounts})"
    return _let([declaration], " + ".join(sums) or "0")


@_units.register
def _neighbour_units(term: Neighbours) -> str:
    declarations = [f"array[int] of var int: value = along({_list(term.values)})"]
    pair = "bool2int({} != {})"
    if term.table is not None:
        declarations.append(f"array[int, int] of int: costs = {_table(term.table)}")
        pair = "costs[{}, {}]"
    each_pair = pair.format("value[i - 1]", "value[i]")
    units = f"sum(i in {_positions(term.within[1:])})({each_pair})"
    if term.previous >= 0 and term.within:
        units += " + " + pair.format(term.previous, f"value[{term.within.start + 1}]")
    return _let(declarations, units)


@_units.register
def _run_units(term: Runs) -> str:
    """`run[i]` is the length of the run so far at position i. A run pays at its last car."""
    open_units = int(term.units_of(term.open_length))
    if not (term.is_own and term.open_length and term.open_value >= 0):
        open_units = 0
    if not term.within:
        return str(open_units)
    first = term.within.start + 1
    last = term.within.stop
    longest = len(term.within) + term.open_length
    goes_on = f"bool2int(value[{first}] = {term.open_value})"
    declarations = [
        f"array[int] of var int: value = along({_list(term.values)})",
        f"array[{first}..{last}] of var 1..{longest}: run",
        f"constraint run[{first}] = 1 + {term.open_length} * {goes_on}",
        f"constraint forall(i in {first + 1}..{last})"
        "(run[i] = 1 + run[i - 1] * bool2int(value[i] = value[i - 1]))",
    ]
    ends = f"if i = {last} then true else value[i] != value[i + 1] endif"
    units = f"outside(run[i], {term.least}, {min(term.most, max(longest, term.least))})"
    each = f"sum(i in {first}..{last})(bool2int(value[i] >= 0 /\\ {ends}) * {units})"
    return _let(declarations, f"{each} + {open_units} * (1 - {goes_on})")


@_units.register
def _spread_units(term: Spread) -> str:
    length = max(1, term.length)
    on_the_line = f"[on_the_line[i] | i in {_positions(term.within)}]"
    declarations = [
        f"array[int] of var int: on_the_line = along({_list(term.amounts)})",
        f"array[int] of var int: amount = {_behind(term.earlier, on_the_line)}",
        f"var int: total = {'sum(amount)' if term.total is None else term.total}",
    ]
    least = f"(total * k) div {length} - {term.tolerance}"
    most = f"(total * k + {length - 1}) div {length} + {term.tolerance}"
    cuts = f"{term.first_counted + 1}..{term.length}"
    return _let(declarations, f"sum(k in {cuts})(outside(load_of(amount, 1, k), {least}, {most}))")


@_units.register
def _precedence_units(term: Precedence) -> str:
    positions = _positions(term.within)
    declarations = [
        f"array[int] of var int: marked = along({_list(term.marked)})",
        f"array[int] of var int: later = along({_list(term.later)})",
        f"var int: first_later = min([cars] ++ [cars - (cars - i) * later[i] | i in {positions}])",
    ]
    return _let(declarations, f"sum(i in {positions})(marked[i] = 1 /\\ i > first_later)")


@_units.register
def _automaton_units(term: Tabulated) -> str:
    if not term.within:
        return "0"
    positions = _positions(term.within)
    declarations = [
        f"array[int] of var int: value = along({_list(term.values)})",
        f"array[int, int] of int: following = {_table(term.next)}",
        f"array[int, int] of int: costs = {_table(term.cost)}",
        f"array[{term.within.start}..{term.within.stop}] of var 0..{len(term.next) - 1}: state",
        f"constraint state[{term.within.start}] = {term.start}",
        f"constraint forall(i in {positions})(state[i] = following[state[i - 1], value[i]])",
    ]
    return _let(declarations, f"sum(i in {positions})(costs[state[i - 1], value[i]])")


@_units.register
def _placement_units(term: Placement) -> str:
    declarations = [
        f"array[int] of var int: first = along({_list(np.minimum(term.first, term.cars) + 1)})",
        f"array[int] of var int: last = along({_list(np.minimum(term.stop, term.cars))})",
    ]
    on_the_line = "sum(i in 1..cars)(i < first[i] \\/ i > last[i])"
    return _let(declarations, f"{on_the_line} + {_backlog_units(term.backlog_units)}")


@_units.register
def _lateness_units(term: Lateness) -> str:
    first_day = term.days[0]
    due = np.minimum(term.due, term.days[-1]) - first_day
    declarations = [
        f"array[int] of var int: due = along({_list(due)})",
        f"array[int] of int: day = {_list(term.days[: term.cars] - first_day)}",
    ]
    on_the_line = "sum(i in 1..cars)(max(0, day[i] - due[i]))"
    return _let(declarations, f"{on_the_line} + {_backlog_units(term.backlog_units)}")


def _backlog_units(by_class: np.ndarray) -> str:
    return f"sum(c in 1..classes)({_list(by_class)}[c] * waiting[c])"

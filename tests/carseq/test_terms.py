"""Every kind of term against brute force: in the model, the local search, the position model and
the checker.

A new kind needs a strategy in `KINDS`, which draws a term and the plain function that it means.
"""

import inspect
import pkgutil
from fractions import Fraction
from importlib import import_module
from itertools import accumulate, groupby, pairwise
from math import ceil, floor

import numpy as np
import pytest
import small
from harness import examples
from hypothesis import given
from hypothesis import strategies as st

import carseq.terms
from aco.local import annealing
from aco.local.line import Move, colour_delta
from aco.local.search import Annealing
from aco.local.terms import kinds as local_kinds
from carseq import CarClass, Instance
from carseq.clocks.deadline import Deadline
from carseq.jit import kernel_cache
from carseq.jit.random import random_state
from carseq.terms.lateness import Lateness
from carseq.terms.neighbours import Neighbours
from carseq.terms.objectives import HIGH
from carseq.terms.placement import Placement
from carseq.terms.precedence import Precedence
from carseq.terms.runs import UNLIMITED, Runs
from carseq.terms.spans import NO_CAP, Limit, Series, Spans
from carseq.terms.spread import Spread
from carseq.terms.tabulated import Tabulated
from carseq.terms.term import Term
from cp.sat.position_model import PositionModel
from cp.sat.solver import solve_model
from cp.sat.terms import kinds as sat_kinds
from cp.verify.terms import kinds as checker_kinds

CLASSES = 4
MOST_FREE = 6


def by_class(draw, low, high):
    return np.array(draw(st.lists(st.integers(low, high), min_size=CLASSES, max_size=CLASSES)))


def stretch(draw, cars):
    ends = st.lists(st.integers(0, cars), min_size=2, max_size=2).map(sorted)
    return range(*draw(st.just([0, cars]) | ends))


def spans(draw, start):
    cars = len(start)
    top = draw(st.sampled_from([1, 1, 4]))
    size = draw(st.integers(1, 5))
    slides = draw(st.booleans())
    amounts, earlier = by_class(draw, 0, top), draw(st.lists(st.integers(0, top), max_size=4))
    least, most = sorted(draw(st.integers(0, size * top)) for _ in range(2))
    all_day = slides and draw(st.booleans())
    within = range(max(1 - size, -len(earlier)), cars) if all_day else stretch(draw, cars)
    starts = within[: max(0, len(within) - size + 1) : 1 if slides else size]
    fields = {"amounts": amounts, "earlier": np.array(earlier, np.int64), "cap": NO_CAP}
    series = Series(starts.start, len(starts), size, starts.step, least, most)
    fields["series"] = (series,) if starts else ()

    def units(sequence):
        line = [*earlier, *amounts[list(sequence)]]
        loads = (sum(line[len(earlier) + start :][:size]) for start in starts)
        return sum(max(0, least - load, load - most) for load in loads)

    return fields | {"limit": Limit(size, least, most, slides, all_day)}, units


def runs(draw, start):
    cars = len(start)
    values, within, least = by_class(draw, -1, 1), stretch(draw, cars), draw(st.integers(1, 4))
    most = draw(st.just(UNLIMITED) | st.integers(least, 5))
    value, length = draw(st.integers(0, 1)), draw(st.integers(0, 6))
    if 0 not in within:
        length = 0
    is_own = draw(st.booleans())

    def units(sequence):
        line = values[list(sequence)[within.start : within.stop]].tolist()
        if is_own or line[:1] == [value]:
            line = [value] * length + line
        lengths = (len(list(run)) for own, run in groupby(line) if own >= 0)
        return sum(max(0, least - one, one - most) for one in lengths)

    fields = {"values": values, "within": within, "least": least, "most": most}
    return fields | {"open_value": value, "open_length": length, "is_own": is_own}, units


def neighbours(draw, start):
    cars = len(start)
    values, within = by_class(draw, 0, 2), stretch(draw, cars)
    previous = draw(st.integers(-1, 2)) if 0 in within else -1
    table = np.reshape(draw(st.lists(st.integers(0, 3), min_size=9, max_size=9)), (3, 3))
    table = draw(st.sampled_from([None, table, table + table.T]))

    def units(sequence):
        line = values[list(sequence)[within.start : within.stop]].tolist()
        if previous >= 0:
            line.insert(0, previous)
        return sum(a != b if table is None else table[a, b] for a, b in pairwise(line))

    return {"values": values, "within": within, "table": table, "previous": previous}, units


def precedence(draw, start):
    cars = len(start)
    marked, later, within = by_class(draw, 0, 1) > 0, by_class(draw, 0, 1) > 0, stretch(draw, cars)

    def units(sequence):
        line = sequence[within.start : within.stop]
        return sum(marked[car] and any(later[c] for c in line[:k]) for k, car in enumerate(line))

    return {"marked": marked, "later": later, "within": within, "earlier": np.zeros(0, bool)}, units


def placement(draw, start):
    cars = len(start)
    first, stop = by_class(draw, 0, cars), by_class(draw, 0, cars)

    def units(sequence):
        return sum(not first[car] <= position < stop[car] for position, car in enumerate(sequence))

    return {"first": first, "stop": stop, "needed": np.zeros(CLASSES, np.int64)}, units


def lateness(draw, start):
    due, demand = by_class(draw, 0, 6), np.bincount(start, minlength=CLASSES)
    days = sorted(draw(st.integers(1, 5)) for _ in start)

    def units(sequence):
        return sum(max(0, day - due[car]) for day, car in zip(days, sequence, strict=True))

    return {"due": due, "demand": demand, "days": np.array([*days, 6])}, units


def spread(draw, start):
    amounts, tolerance = by_class(draw, 0, draw(st.sampled_from([1, 3]))), draw(st.integers(0, 2))
    within = stretch(draw, len(start))
    total = int(amounts[start].sum()) if len(within) == len(start) and draw(st.booleans()) else None

    def units(sequence):
        line = amounts[list(sequence)[within.start : within.stop]].tolist()
        shares = (Fraction(k * sum(line), len(line)) for k in range(1, len(line) + 1))
        return sum(
            max(0, floor(share) - tolerance - load, load - ceil(share) - tolerance)
            for share, load in zip(shares, accumulate(line), strict=True)
        )

    return {"amounts": amounts, "within": within, "tolerance": tolerance, "total": total}, units


def tabulated(draw, start):
    states, within = draw(st.integers(1, 4)), stretch(draw, len(start))
    values, first = by_class(draw, 0, 2), draw(st.integers(0, states - 1))
    following, cost = (
        np.reshape(draw(st.lists(st.integers(0, top), min_size=12, max_size=12)), (4, 3))[:states]
        for top in (states - 1, 3)
    )

    def units(sequence):
        state, total = first, 0
        for car in sequence[within.start : within.stop]:
            state, total = following[state, values[car]], total + cost[state, values[car]]
        return total

    fields = {"values": values, "next": following, "cost": cost}
    return fields | {"within": within, "start": first}, units


KINDS = {
    Tabulated: tabulated,
    Spread: spread,
    Spans: spans,
    Runs: runs,
    Neighbours: neighbours,
    Precedence: precedence,
    Placement: placement,
    Lateness: lateness,
}


def classes_of_term():
    """Every concrete subclass of `Term` in `carseq/terms/`, whether or not anything uses it yet."""
    classes = []
    for found in pkgutil.iter_modules(carseq.terms.__path__, "carseq.terms."):
        for _, one in inspect.getmembers(import_module(found.name), inspect.isclass):
            if one.__module__ == found.name and issubclass(one, Term):
                classes.append(one)
    return [one for one in classes if not inspect.isabstract(one)]


def file_name(module_name):
    return module_name.rpartition(".")[2]


def test_every_kind_is_tested():
    files = {one.__module__ for one in classes_of_term()}
    assert files == {kind.__module__ for kind in KINDS}


@pytest.mark.parametrize("kind", classes_of_term(), ids=lambda kind: kind.__name__)
def test_every_kind_has_its_file_in_each_folder(kind):
    needs = {
        local_kinds: ("DELTA_NANOSECONDS", "rows", "delta", "list_faults"),
        sat_kinds: ("add",),
        checker_kinds: ("facts", "after"),
    }
    for folder, names in needs.items():
        module = folder.module_for(kind)
        assert file_name(module.__name__) == file_name(kind.__module__)
        assert [name for name in names if not hasattr(module, name)] == []


@pytest.mark.parametrize("folder", [local_kinds, sat_kinds, checker_kinds])
def test_a_kind_without_a_file_is_an_error(folder):
    with pytest.raises(TypeError, match="knows no term of the kind Term"):
        folder.module_for(Term)


def test_an_edit_to_a_kind_makes_the_annealing_compile_again(monkeypatch):
    """The kinds' files are imported by name, which must not hide them from the kernel cache."""
    hashed = []
    monkeypatch.setattr(kernel_cache, "_digest", lambda name: hashed.append(name) or b"")
    kernel_cache._source_hash.__wrapped__(annealing.__name__)
    assert {module.__name__ for module in local_kinds.KINDS} <= set(hashed)


def day_with(term, sequence):
    """An instance whose only cost is the term."""
    classes = [CarClass(c, list(sequence).count(c), []) for c in range(CLASSES)]
    day = Instance("day", [], classes, "renault")
    vars(day)["terms"] = (term,)
    return day


def moved(draw, sequence):
    """The cuts and flips of a random move, and the sequence that it leads to."""
    a = draw(st.integers(0, len(sequence) - 1))
    b, c, d = sorted(draw(st.integers(a + 1, len(sequence))) for _ in range(3))
    if draw(st.booleans()) and c + b - a <= len(sequence):
        d = c + b - a
    flips = draw(st.tuples(st.booleans(), st.booleans()))
    first, second = sequence[a:b][:: -1 if flips[0] else 1], sequence[c:d][:: -1 if flips[1] else 1]
    return (a, b, c, d), flips, sequence[:a] + second + sequence[b:c] + first + sequence[d:]


def read_by(table, sequence):
    state, cost = 0, table.sunk_cost
    for value in table.value_of[sequence]:
        state, cost = table.next[state, value], cost + table.cost[state, value]
    return cost


def agrees_with_its_offers(term, sequence):
    units = term.units(sequence)
    assert term.can_bind(np.bincount(sequence, minlength=CLASSES)) or not units
    tables = term.automata()
    if tables:
        read = sum(read_by(table, sequence) for table in tables)
        has_free_end = isinstance(term, Runs) or (isinstance(term, Spans) and not term.limit.slides)
        assert read <= units if has_free_end else read == units
    tables = term.automata(is_kept=True)
    if tables:
        assert units or not any(read_by(table, sequence) for table in tables)
    limits = term.count_limits()
    if limits:
        loads = [limits.amounts[sequence[start:stop]].sum() for start, stop, *_ in limits.quotas]
        beyond = np.maximum(limits.quotas[:, 2] - loads, loads - limits.quotas[:, 3]).clip(0)
        borders = np.append(0, limits.borders)
        begins = [borders[borders <= position].max() for position in range(len(sequence))]
        placed = (limits.units_at(p)[car] for p, car in zip(begins, sequence, strict=True))
        assert beyond.sum() + (sum(placed) if limits.units_at else 0) == units


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
@examples(200)
@given(st.lists(st.integers(0, CLASSES - 1), min_size=1, max_size=14), st.data())
def test_a_kind_agrees_with_brute_force(kind, sequence, data):
    draw = data.draw
    half = len(sequence) // 2
    sequence = sorted(sequence[:half]) + sequence[half:]  # so that there are runs
    fields, units = KINDS[kind](draw, sequence)
    term = kind(
        name="term", objective=HIGH, cars=len(sequence), weight=draw(st.integers(1, 3)), **fields
    )

    # Its cost, and its faults.
    assert term.units(np.array(sequence)) == units(sequence) <= term.most_units(len(sequence))
    assert sum(fault.units for fault in term.faults(np.array(sequence))) == units(sequence)

    # The rest of the line after a prefix, which is then the term that the engines get.
    fixed = draw(st.just(0) | st.integers(0, len(sequence) - 1))
    prefix, sequence = sequence[:fixed], sequence[fixed:]
    sunk, rest = term.after(np.array(prefix, np.int64)) if fixed else (0, term)
    cuts, flips, other = moved(draw, sequence)
    for ending in (sequence, other):
        assert sunk + rest.units(np.array(ending)) == units(prefix + ending)

    # The checker settles as much for the prefix, and all the units once every car is frozen.
    rule, checked = checker_kinds.facts_of_term(term, CLASSES), 0
    if fixed:
        rule, checked = checker_kinds.rule_after(rule, np.array(prefix))
    assert checked == sunk
    assert sunk + checker_kinds.rule_after(rule, np.array(sequence))[1] == units(prefix + sequence)

    # What it offers the graph, the ants and the flow model.
    for ending in (sequence, other):
        agrees_with_its_offers(rest, np.array(ending))

    # A move's change, and the count that a compiled search keeps.
    day = day_with(rest, sequence)
    search = Annealing(day, np.array(sequence), random_state(0))
    annealer, line = search._annealer, search._line
    annealer.saving[:] = 2**40
    move = Move(*(line.first + cut for cut in cuts), *flips)
    annealing.with_stages(annealer, line, move, 0, 0, 0)
    as_colours = colour_delta(line, move) if search.account_terms[annealing.PAINT] else 0
    assert annealer.change.sum() + as_colours == units(prefix + other) - units(prefix + sequence)
    search.run(1000, 1.0, (-1,))
    assert sunk + search.account_units.sum() == units(prefix + search.sequence.tolist())
    assert search.best_cost == term.weight * (units(prefix + search.best_sequence.tolist()) - sunk)

    # The position model arranges any free cars best, and counts their cost right if all are free.
    free = sorted(draw(st.sets(st.integers(0, len(sequence) - 1), min_size=1, max_size=MOST_FREE)))
    if len(sequence) <= MOST_FREE and draw(st.booleans()):
        free = range(len(sequence))
    free = np.array(free)
    model = PositionModel(day, np.array(sequence), free, [HIGH])
    small.finish(model.build())
    model.model.minimize(model.costs[HIGH])
    bounds, line = [], np.array(sequence)
    found = model.sequence_from(
        solve_model(model.model, Deadline(), 0, {}, None, bounds.append).values
    )
    costs = []
    for cars in small.all_orders(day_with(rest, line[free])):
        line[free] = cars
        costs.append(units(prefix + line.tolist()))
    assert units(prefix + found.tolist()) == min(costs)
    assert len(free) < len(sequence) or bounds[-1] == term.weight * (min(costs) - sunk)

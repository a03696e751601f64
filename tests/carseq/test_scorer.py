"""The public `Scorer` against rescoring each line from scratch."""

import math

import pytest
import small
from harness import examples
from hypothesis import given
from hypothesis import strategies as st

import carseq
import instances
from carseq.sequences import to_vehicles
from carseq.starts.first_sequence import first_sequence

MOVES = ("swap", "move", "reverse")


def after(sequence, move, one, other):
    line = list(sequence)
    if move == "swap":
        line[one], line[other] = line[other], line[one]
    elif move == "move":
        line.insert(other, line.pop(one))
    else:
        low, high = sorted([one, other])
        line[low : high + 1] = reversed(line[low : high + 1])
    return line


def follow(scorer, day, moves):
    for move, one, other in moves:
        line = after(scorer.sequence, move, one, other)
        change = getattr(scorer, f"{move}_change")(one, other)
        try:
            expected = carseq.cost(day, line) - scorer.cost
        except carseq.InputError:
            assert change == math.inf
            with pytest.raises(carseq.InputError, match="batch limit"):
                getattr(scorer, move)(one, other)
            continue
        assert change == expected
        if (one + other) % 3:
            assert getattr(scorer, move)(one, other) == expected
            assert (scorer.sequence, scorer.costs) == (line, carseq.costs(day, line))
            assert scorer.cost == carseq.cost(day, line)


@examples(200)
@given(small.any_instances() | small.with_backlog(small.ruled_instances()), st.data())
def test_each_change_is_that_of_a_rescoring(day, data):
    position = st.integers(0, day.cars - 1)
    moves = data.draw(st.lists(st.tuples(st.sampled_from(MOVES), position, position), max_size=10))
    follow(carseq.Scorer(day), day, moves)


def test_a_week_with_ids_and_due_dates(cli, tmp_path):
    cli("example", ".")
    week = carseq.read(tmp_path / "week.xlsx")
    ids = to_vehicles(week, first_sequence(week))
    moves = [(MOVES[k % 3], 37 * k % week.cars, 101 * k % week.cars) for k in range(60)]
    follow(carseq.Scorer(week, ids), week, moves)


def test_a_position_outside_the_line_is_refused():
    scorer = carseq.Scorer(instances.load("tiny"))
    for one, other in ((-1, 0), (0, len(scorer))):
        with pytest.raises(IndexError):
            scorer.swap_change(one, other)

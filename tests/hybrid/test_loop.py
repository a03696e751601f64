"""Ants and CP-SAT together on the chart, and each without the other."""

import pytest

import cp
import hybrid
import instances

LONG = instances.generate(20_000, options=3, utilisation=1.02, classes=8)
TOO_WIDE = instances.generate(200, options=12, ratios=[(2, 5), (3, 7), (2, 9)], utilisation=0.9)
ALL_BUT_THE_LOOP = ["local-search", "beam", "position-model"]


def improvers(result):
    return {event.source for event in result.history if event.kind == "cost"} - {"start"}


def test_a_long_line_is_proven():
    result = hybrid.solve(LONG, 60)
    assert result.status == "optimal"
    assert cp.check(LONG, result).certified


@pytest.mark.parametrize(("left_out", "worker"), [("repair", "graph"), ("colonies", "repair")])
def test_each_side_works_where_the_whole_graph_is_too_big(left_out, worker):
    assert not cp.chart(TOO_WIDE).is_whole
    result = hybrid.solve(TOO_WIDE, 4, without=[*ALL_BUT_THE_LOOP, left_out])
    assert "failures" not in result.details
    assert worker in improvers(result)
    assert not improvers(result) & {"graph", "repair"} - {worker}

"""Puts a stray circuit into a walk, where the two seams cost least."""

import numpy as np

from carseq.jit import helper, kernel
from carseq.jit.walking import arcs_along, code_of, go_to, take
from carseq.walks.chart import Chart, ChartArcs

TRIES = 4000
LONGEST_SEAM = 30
ENDLESS = 2**62


def spliced(
    chart: Chart, kinds: np.ndarray, circuit: ChartArcs, random: np.random.Generator
) -> np.ndarray:
    """The walk's kinds, with those of the circuit somewhere among them."""
    if not len(kinds):
        return circuit.kind
    walk = arcs_along(chart, kinds)
    cuts, turns = (random.choice(_one_per_state(chart, w), TRIES) for w in (walk, circuit))
    added = np.empty(TRIES)
    _evaluate_seams(
        chart, walk, circuit, cuts, turns, np.empty((2, len(chart.start)), np.uint32), added
    )
    best = added.argmin()
    return np.insert(kinds, cuts[best], np.roll(circuit.kind, -turns[best]))


def _one_per_state(chart: Chart, steps: ChartArcs) -> np.ndarray:
    return np.unique(chart.codes_of(steps.state), return_index=True)[1]


@helper
def _seam(
    chart: Chart, state: np.ndarray, onto: ChartArcs, first: int, last: int, pair: np.ndarray
) -> float:
    """What the steps from `first` up to `last` cost more when they start from another state."""
    go_to(pair[0], state)
    go_to(pair[1], onto.state[first])
    added = 0.0
    for step in range(first, first + LONGEST_SEAM):
        if code_of(chart, pair[0]) == code_of(chart, pair[1]) or step >= last:
            break
        kind = onto.kind[step % len(onto.kind)]
        added += take(chart, pair[0], kind) - take(chart, pair[1], kind)
    return added


@kernel
def _evaluate_seams(
    chart: Chart,
    walk: ChartArcs,
    circuit: ChartArcs,
    cuts: np.ndarray,
    turns: np.ndarray,
    pair: np.ndarray,
    added: np.ndarray,
) -> None:
    for index, cut in enumerate(cuts):
        added[index] = _seam(chart, walk.state[cut], circuit, turns[index], ENDLESS, pair)
        added[index] += _seam(chart, circuit.state[turns[index]], walk, cut, len(walk.kind), pair)

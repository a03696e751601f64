"""Puts a stray circuit into a walk, where the two seams cost least.

The walk is opened at a *cut*, and the circuit at a *turn*. A *seam* is where the cars of one then
follow the cars of the other.
"""

import numpy as np

from carseq.jit import helper, kernel
from carseq.jit.walking import arcs_along, code_of, go_to, take
from carseq.walks.chart import Chart, ChartArcs

TRIES = 4000  # pairs of a cut and a turn. With more, a cheaper splice may be found, more slowly.
LONGEST_SEAM = 30  # in cars. With more, the cost is also right for states with a longer memory.
ENDLESS = 2**62  # in the place of a circuit's last step


def spliced(
    chart: Chart, kinds: np.ndarray, circuit: ChartArcs, random: np.random.Generator
) -> np.ndarray:
    """The walk's kinds of car, with those of the circuit somewhere among them."""
    if not len(kinds):
        return circuit.kind
    walk = arcs_along(chart, kinds)
    cuts = random.choice(_one_per_state(chart, walk), TRIES)
    turns = random.choice(_one_per_state(chart, circuit), TRIES)
    added = np.empty(TRIES)
    pair = np.empty((2, len(chart.start)), np.uint32)
    _evaluate_seams(chart, walk, circuit, cuts, turns, pair, added)
    best = added.argmin()
    return np.insert(kinds, cuts[best], np.roll(circuit.kind, -turns[best]))


def _one_per_state(chart: Chart, steps: ChartArcs) -> np.ndarray:
    """The first step that leaves each state."""
    _, first_steps = np.unique(chart.codes_of(steps.state), return_index=True)
    return first_steps


@helper
def _seam(
    chart: Chart, state: np.ndarray, onto: ChartArcs, first: int, last: int, pair: np.ndarray
) -> float:
    """What the steps from `first` up to `last` cost more when they start from another state.

    The `pair` of states, the other one and the steps' own, take the same cars side by side. Once
    they agree, so do all later costs.
    """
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
    """Fills in what each splice adds: the seam into the circuit, and the seam back into the walk.

    Cutting the walk ABCD before C, and turning the circuit XYZ to Y, gives AB YZX CD. The first
    seam is what YZX costs more behind AB than behind X. The second is what CD costs more behind X
    than behind AB. Both are 0 if the cut and the turn are in the same state.
    """
    for index, cut in enumerate(cuts):
        added[index] = _seam(chart, walk.state[cut], circuit, turns[index], ENDLESS, pair)
        added[index] += _seam(chart, circuit.state[turns[index]], walk, cut, len(walk.kind), pair)

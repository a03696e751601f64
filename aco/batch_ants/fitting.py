"""Fits the weights to what is left, which also counts a prefix's likely completions.

For log weights y, log Z(y) - y . left is at least the log of the number of completions. Its least
value is a good estimate of that, and is reached where a walk is expected to use just what is left.
It is found by Levenberg-Marquardt steps, from a sampled Hessian that BFGS corrects on the way.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from aco.batch_ants.passes import NO_WAY, Place
from aco.batch_ants.walks import Walks
from carseq.clocks.counting import count_work

# A pull towards an anchor keeps the least value finite where nothing completes a prefix. A stronger
# one would hide that: at this one, a fifth of a car too many costs as much as a colour change.
PULL = 0.001
TOLERANCE = 0.2  # the gain that is worth another step
LONGEST_STEP = 6.0  # in any one log weight
LEAST_DAMPING, MORE_DAMPING, LESS_DAMPING = 0.03, 3.0, 0.25
DISTRUST = 3.0  # A fit that is cut short loses this many times the gain that it still expected.
SURE_SHARE = 0.5  # of an expected gain, when deciding to give a fit up
STEP_NANOSECONDS, STEP_NANOSECONDS_PER_PAIR = 500_000, 80  # of weights


@dataclass(frozen=True, eq=False)
class Prefix:
    """The beginning of a line. What is `left` includes the batches that are still planned.

    `value` is the log of its likely completions, and `expected_gain` is by how much further steps
    might lower that. The `hessian` was sampled with `sampled_for` cars to go.
    """

    place: Place
    kinds: tuple[int, ...]
    batches: int
    left: np.ndarray
    log_weights: np.ndarray
    hessian: np.ndarray
    sampled_for: int
    value: float = 0.0
    expected_gain: float = np.inf


Fitting = Generator[None, None, Prefix | None]


def sampled(walks: Walks, prefix: Prefix) -> Prefix:
    """With a new Hessian. The prefix must be the one last weighed."""
    to_go = walks.instance.cars - prefix.place.position
    return replace(prefix, hessian=walks.covariance(), sampled_for=to_go)


def fitted(
    walks: Walks,
    prefix: Prefix,
    anchor: np.ndarray,
    steps: int,
    floor: float = NO_WAY / 2,
    free: np.ndarray | None = None,
) -> Fitting:
    """None as soon as its value falls below the `floor`. Only the `free` weights change: by
    default, those of all resources that are left."""
    free = np.flatnonzero(prefix.left) if free is None else free
    left, identity = prefix.left[free], np.eye(len(free))

    def value_at(y: np.ndarray) -> float:
        pull = PULL / 2 * np.square(y - anchor)[free].sum()
        return walks.weigh(prefix.place, y, prefix.left) - y[free] @ left + pull

    def gradient_at(y: np.ndarray) -> np.ndarray:
        return walks.expected_use()[free] - left + PULL * (y - anchor)[free]

    best, damping = prefix.log_weights, 0.0
    value = value_at(best)
    if not value >= floor or not np.isfinite(slope := gradient_at(best)).all():
        return None
    hessian = prefix.hessian[np.ix_(free, free)] + PULL * identity
    for done in range(steps + 1):
        count_work(STEP_NANOSECONDS + STEP_NANOSECONDS_PER_PAIR * hessian.size)
        yield
        gain = slope @ np.linalg.solve(hessian, slope) / 2
        if gain < TOLERANCE or done == steps:
            break
        if done and value - SURE_SHARE * gain < floor:
            return None
        while (
            abs(step := -np.linalg.solve(hessian + damping * identity, slope)).max() > LONGEST_STEP
        ):
            damping = max(LEAST_DAMPING, damping * MORE_DAMPING)
        (trial := best.copy())[free] += step
        trial_value = value_at(trial)
        if NO_WAY / 2 < trial_value < floor:
            return None
        if not trial_value >= floor or not np.isfinite(trial_slope := gradient_at(trial)).all():
            damping = max(1, damping * MORE_DAMPING**2)  # The weights left the range of floats.
            continue
        hessian = _corrected(hessian, step, trial_slope - slope)
        if trial_value < value:
            best, value, slope, damping = trial, trial_value, trial_slope, damping * LESS_DAMPING
        else:
            damping = max(LEAST_DAMPING, damping * MORE_DAMPING)
    return replace(prefix, log_weights=best, value=value - DISTRUST * gain, expected_gain=gain)


def _corrected(hessian: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The BFGS update, for a step and the change of gradient that it made."""
    curvature = change @ step
    if curvature <= 1e-9:
        return hessian
    expected = hessian @ step
    learnt = np.outer(change, change / curvature)
    return hessian + learnt - np.outer(expected, expected / (step @ expected))

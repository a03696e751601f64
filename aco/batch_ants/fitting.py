"""Fits the weights to what a prefix has left, which also estimates its number of completions.

Let y be the resources' log weights, and Z(y) the total weight of all ways on from the prefix. A
completion is a way on that uses just what is left, so each one has the weight exp(y . left). Hence

    value(y) = log Z(y) - y . left

is at least the log of the number of completions. Its least value is a good estimate of that. The
gradient is the expected use less what is left, so the least value is reached where a random walk is
expected to use just what is left. The Hessian is the covariance of the uses.

For example, take three free places, with two cars of kind A left and one of kind B. With the
weights a and b, Z is (a + b)^3. The value is least at a = 2 and b = 1, where it is log(27 / 4). So
the estimate is 6.75 completions, where there are 3.

The least value is found by Levenberg-Marquardt steps, from a sampled Hessian that BFGS corrects on
the way. A step's *gain* is how much it lowers the value.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from aco.batch_ants.passes import NO_WAY, Place
from aco.batch_ants.walks import Walks
from carseq.clocks.counting import count_work

# A pull towards an *anchor*, which is a set of log weights, keeps the least value finite where
# nothing completes a prefix. A stronger one would hide that: at this one, a fifth of a car too many
# costs as much as a colour change.
PULL = 0.001
TOLERANCE = 0.2  # The least gain that is worth another step. More makes fits faster and rougher.
LONGEST_STEP = 6.0  # In any one log weight. Longer steps overshoot more often.

# Damping shortens a step. If these are raised, the steps are safer, and more are needed.
LEAST_DAMPING = 0.03  # The damping after the first step that fails.
MORE_DAMPING = 3.0  # The factor after a step that fails.
LESS_DAMPING = 0.25  # The factor after a step that gains.

# A fit's value is lowered by this many times the gain that it still expects. If this is raised, a
# fit that was cut short counts for less.
DISTRUST = 3.0
# The share of an expected gain that is taken as sure. If it is raised, fits are given up sooner.
SURE_SHARE = 0.5
LEAST_CURVATURE = 1e-9  # A step with no more curvature than this teaches BFGS nothing.
LOWEST_VALUE = NO_WAY / 2  # A value below this means that there is no way on at all.

# What a repeatable run counts for a step, and for each pair of weights in it.
STEP_NANOSECONDS = 500_000
STEP_NANOSECONDS_PER_PAIR = 80


@dataclass(frozen=True, eq=False)
class Prefix:
    """The beginning of a sequence, and the weights for the rest.

    Attributes:
        place: Where it ends on the graph.
        kinds: The kind of each of its cars.
        batches: How many batches it has begun.
        left: For each resource, the cars that are left or the batches that are still planned.
        log_weights: For each resource.
        hessian: The covariance of the resources' uses, from a sample of walks.
        sampled_for: How many cars were to go when that was sampled.
        value: The logarithm of the estimated number of its completions.
        expected_gain: By how much further steps of the fit might lower the value.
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


# Work that yields whenever it can be set aside, and returns a fitted prefix, or None if it fails.
Fitting = Generator[None, None, Prefix | None]


def with_new_hessian(walks: Walks, prefix: Prefix) -> Prefix:
    """The prefix with a freshly sampled Hessian. It must be the prefix that was last weighed."""
    to_go = walks.instance.cars - prefix.place.position
    return replace(prefix, hessian=walks.covariance(), sampled_for=to_go)


def fitted(
    walks: Walks,
    prefix: Prefix,
    anchor: np.ndarray,
    steps: int,
    floor: float = LOWEST_VALUE,
    free: np.ndarray | None = None,
) -> Fitting:
    """The prefix with its weights fitted in at most so many steps, and with their value.

    Steps only lower the value, so the fit fails as soon as that is sure to end below the `floor`.
    Only the weights of the `free` resources change. By default, those are all that have any left.
    """
    if free is None:
        free = np.flatnonzero(prefix.left)
    left = prefix.left[free]

    def value_at(log_weights: np.ndarray) -> float:
        pull = PULL / 2 * np.square(log_weights - anchor)[free].sum()
        return walks.weigh(prefix.place, log_weights, prefix.left) - log_weights[free] @ left + pull

    def gradient_at(log_weights: np.ndarray) -> np.ndarray | None:
        """The gradient at the weights that `value_at` has just had, or None if it overflows."""
        gradient = walks.expected_use()[free] - left + PULL * (log_weights - anchor)[free]
        return gradient if np.isfinite(gradient).all() else None

    # A value may be NaN, which must count as below the floor. So the tests ask for `>= floor`.
    best = prefix.log_weights
    value = value_at(best)
    gradient = gradient_at(best) if value >= floor else None
    if gradient is None:
        return None
    hessian = prefix.hessian[np.ix_(free, free)] + PULL * np.eye(len(free))
    damping = 0.0
    for done in range(steps + 1):
        count_work(STEP_NANOSECONDS + STEP_NANOSECONDS_PER_PAIR * hessian.size)
        yield
        gain = gradient @ np.linalg.solve(hessian, gradient) / 2  # What a Newton step promises.
        if gain < TOLERANCE or done == steps:
            break
        if done > 0 and value - SURE_SHARE * gain < floor:
            return None

        step, damping = _damped_step(hessian, gradient, damping)
        trial = best.copy()
        trial[free] += step
        trial_value = value_at(trial)
        if LOWEST_VALUE < trial_value < floor:
            return None
        trial_gradient = gradient_at(trial) if trial_value >= floor else None
        if trial_gradient is None:  # The weights have left the range of floats.
            damping = max(1, damping * MORE_DAMPING**2)
            continue

        hessian = _corrected(hessian, step, trial_gradient - gradient)
        if trial_value < value:
            best = trial
            value = trial_value
            gradient = trial_gradient
            damping *= LESS_DAMPING
        else:
            damping = max(LEAST_DAMPING, damping * MORE_DAMPING)
    return replace(prefix, log_weights=best, value=value - DISTRUST * gain, expected_gain=gain)


def _damped_step(
    hessian: np.ndarray, gradient: np.ndarray, damping: float
) -> tuple[np.ndarray, float]:
    """A Newton step, and its damping. That is the given one, raised while the step is too long."""
    identity = np.eye(len(gradient))
    step = -np.linalg.solve(hessian + damping * identity, gradient)
    while abs(step).max() > LONGEST_STEP:
        damping = max(LEAST_DAMPING, damping * MORE_DAMPING)
        step = -np.linalg.solve(hessian + damping * identity, gradient)
    return step, damping


def _corrected(hessian: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The Hessian after the BFGS update, for a step and the change of gradient that it made."""
    curvature = change @ step
    if curvature <= LEAST_CURVATURE:
        return hessian
    expected_change = hessian @ step
    learnt = np.outer(change, change / curvature)
    unlearnt = np.outer(expected_change, expected_change / (step @ expected_change))
    return hessian + learnt - unlearnt

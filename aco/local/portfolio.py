"""Adaptive operator selection: the ways of proposing a move get time by what they have gained."""

from typing import NamedTuple

import numpy as np

from aco.local.euler.exchanges import EULER_STRATEGIES
from aco.local.proposals import FAULT, ON_THE_LINE, WITH_THE_BACKLOG
from carseq.jit import helper
from carseq.jit.random import uniform

# A strategy is a sort of move, and how each of its two cars is picked.
_LISTED = [*ON_THE_LINE, *EULER_STRATEGIES, *WITH_THE_BACKLOG]
STRATEGIES = np.array(_LISTED)
_AT_A_FAULT = np.array(
    [_LISTED.index((move, FAULT, second)) for move, _, second in ON_THE_LINE + EULER_STRATEGIES]
)
BURST = 128  # moves of one strategy in a row
BURSTS_PER_ROUND = 256
UNTRIED_WORK = 1000.0  # what each strategy has spent at first, for a reward of 1
FIRST_REWARD, FIRST_WORK, FORGETTING = 0.2, 200.0, 0.005
FAVOURITISM = 0.55  # the exponent of a strategy's reward per unit of work
REWARD_FOR_A_SIDESTEP = 0.012  # an improvement earns 1
WORK_PER_CAR_MOVED = 0.25  # in tried moves; a clock would make runs unrepeatable
MOVE_OVERHEAD = 30  # what making any move costs, in cars moved


class Portfolio(NamedTuple):
    reward: np.ndarray  # per strategy, like the others
    work: np.ndarray
    prior: np.ndarray  # a factor on its share, and 0 for a strategy that is not used
    cumulative_share: np.ndarray


def make_portfolio() -> Portfolio:
    """It uses no strategy until it is told which to `favour`."""
    count = len(STRATEGIES)
    return Portfolio(np.ones(count), np.full(count, UNTRIED_WORK), *np.zeros((2, count)))


def favour(portfolio: Portfolio, on_the_line: float, euler: float, backlog: float) -> None:
    """Sets the prior of each of the three groups of strategies."""
    sizes = len(ON_THE_LINE), len(EULER_STRATEGIES), len(WITH_THE_BACKLOG)
    portfolio.prior[:] = np.repeat([on_the_line, euler, backlog], sizes)


@helper
def at_a_fault(strategy: int) -> int:
    """The same strategy on the line, with a fault for its first pick."""
    return _AT_A_FAULT[strategy]


@helper
def share_out(portfolio: Portfolio) -> None:
    summed = 0.0
    for strategy in range(len(portfolio.reward)):
        portfolio.reward[strategy] += FORGETTING * (FIRST_REWARD - portfolio.reward[strategy])
        portfolio.work[strategy] += FORGETTING * (FIRST_WORK - portfolio.work[strategy])
        merit = (portfolio.reward[strategy] / portfolio.work[strategy]) ** FAVOURITISM
        summed += portfolio.prior[strategy] * merit
        portfolio.cumulative_share[strategy] = summed


@helper
def draw_strategy(portfolio: Portfolio, random: np.ndarray) -> int:
    rising = portfolio.cumulative_share
    ticket = uniform(random) * rising[-1]
    low, high = 0, len(rising) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if rising[middle] > ticket else (middle + 1, high)
    return low


@helper
def credit(portfolio: Portfolio, strategy: int, reward: float, cars_moved: int) -> None:
    portfolio.reward[strategy] += reward
    portfolio.work[strategy] += BURST + WORK_PER_CAR_MOVED * cars_moved

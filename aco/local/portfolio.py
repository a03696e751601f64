"""Adaptive operator selection: each strategy of proposing moves gets time by what it has gained.

A strategy is a kind of move, and how each of its two cars is picked (see `proposals.py`). The
annealing draws one by roulette wheel, tries a *burst* of its moves, and credits it with a reward
and with the work that they took. Its chance is in proportion to

    prior * (reward / work) ** FAVOURITISM.

So of two strategies with the same prior, one that gains four times as much for its work is drawn
about twice as often. Work is counted in moves tried, since a clock would make runs unrepeatable.
"""

from typing import NamedTuple

import numpy as np

from aco.local.euler.exchanges import EULER_STRATEGIES
from aco.local.proposals import FAULT, ON_THE_LINE, WITH_THE_BACKLOG
from carseq.jit import helper
from carseq.jit.random import uniform

_LISTED = [*ON_THE_LINE, *EULER_STRATEGIES, *WITH_THE_BACKLOG]
# A row for each strategy. Those with the backlog come last.
STRATEGIES = np.array(_LISTED)
KIND_OF_MOVE = 0  # the column of STRATEGIES that has it
_AT_A_FAULT = np.array(
    [_LISTED.index((move, FAULT, second)) for move, _, second in ON_THE_LINE + EULER_STRATEGIES]
)

# The moves in a burst. With more, less time goes into drawing strategies, and they mix less well.
BURST = 128
# The bursts between two updates of the chances. With more, the chances adapt more slowly.
BURSTS_PER_ROUND = 256
# In moves: the work with which each strategy starts, for a reward of 1. If it is raised, untried
# strategies look worse, and wait longer for their turn.
UNTRIED_WORK = 1000.0
# Each round takes a strategy's reward and work this share of the way to their resting values, so
# that a neglected strategy gets another chance. If it is raised, old gains are forgotten sooner.
FORGETTING = 0.005
# The reward at rest, in improving moves. If it is raised, neglected strategies come back sooner.
RESTING_REWARD = 0.2
# The work at rest, in moves. If it is raised, neglected strategies come back later.
RESTING_WORK = 200.0
# An exponent. At 0, only the priors count. If it is raised, the best strategies take more time.
FAVOURITISM = 0.55
# The reward for a move that is accepted but gains nothing; an improving move earns 1. If it is
# raised, strategies that only stir the line get more time.
REWARD_FOR_A_SIDESTEP = 0.012
# In moves tried: the work of moving one car. If it is raised, long moves get less time.
WORK_PER_CAR_MOVED = 0.25
# In cars moved: the fixed work of making a move. If it is raised, strategies whose moves are often
# accepted get less time.
MOVE_OVERHEAD = 30


class Portfolio(NamedTuple):
    """What has been learnt about the strategies. Each array has an entry for each strategy.

    Attributes:
        reward: What its moves have earned of late.
        work: What they have taken of late.
        prior: A factor on its chance. It is 0 for a strategy that is not used.
        cumulative_share: The roulette wheel: the sum of the shares up to and with its own.
    """

    reward: np.ndarray
    work: np.ndarray
    prior: np.ndarray
    cumulative_share: np.ndarray


def make_portfolio() -> Portfolio:
    """Makes a portfolio, which uses no strategy until `favour` has set the priors."""
    count = len(STRATEGIES)
    return Portfolio(
        reward=np.ones(count),
        work=np.full(count, UNTRIED_WORK),
        prior=np.zeros(count),
        cumulative_share=np.zeros(count),
    )


def favour(portfolio: Portfolio, on_the_line: float, euler: float, backlog: float) -> None:
    """Sets the prior of each of the three groups of strategies."""
    sizes = len(ON_THE_LINE), len(EULER_STRATEGIES), len(WITH_THE_BACKLOG)
    portfolio.prior[:] = np.repeat([on_the_line, euler, backlog], sizes)


@helper
def at_a_fault(strategy: int) -> int:
    """The strategy that is like this one, but has FAULT for its first pick.

    The strategies with the backlog have none.
    """
    return _AT_A_FAULT[strategy]


@helper
def share_out(portfolio: Portfolio) -> None:
    """Begins a round: forgets a little, and makes the roulette wheel anew."""
    summed = 0.0
    for strategy in range(len(portfolio.reward)):
        portfolio.reward[strategy] += FORGETTING * (RESTING_REWARD - portfolio.reward[strategy])
        portfolio.work[strategy] += FORGETTING * (RESTING_WORK - portfolio.work[strategy])
        merit = (portfolio.reward[strategy] / portfolio.work[strategy]) ** FAVOURITISM
        summed += portfolio.prior[strategy] * merit
        portfolio.cumulative_share[strategy] = summed


@helper
def draw_strategy(portfolio: Portfolio, random: np.ndarray) -> int:
    """Spins the wheel: a bisection finds the first cumulative share above a random ticket."""
    shares = portfolio.cumulative_share
    ticket = uniform(random) * shares[-1]
    low = 0
    high = len(shares) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if shares[middle] > ticket else (middle + 1, high)
    return low


@helper
def credit(portfolio: Portfolio, strategy: int, reward: float, cars_moved: int) -> None:
    """Books the reward and the work of one burst."""
    portfolio.reward[strategy] += reward
    portfolio.work[strategy] += BURST + WORK_PER_CAR_MOVED * cars_moved

"""Adaptive operator selection: the ways of proposing a move get time by what they have gained."""

from typing import NamedTuple

import numpy as np

from aco.local.proposals import ON_THE_LINE, STRATEGIES
from carseq.jit import helper
from carseq.jit.random import uniform

BURST = 128  # moves of one strategy in a row
BURSTS_PER_ROUND = 256
UNTRIED_WORK = 1000.0  # what each strategy has spent at first, for a reward of 1
FIRST_REWARD, FIRST_WORK, FORGETTING = 0.2, 200.0, 0.005
FAVOURITISM = 0.55  # the exponent of a strategy's reward per unit of work
REWARD_FOR_A_SIDESTEP = 0.012  # an improvement earns 1
WORK_PER_CAR_MOVED = 0.25  # in tried moves; a clock would make runs unrepeatable
MOVE_OVERHEAD = 30  # what making any move costs, in cars moved


class Portfolio(NamedTuple):
    reward: np.ndarray  # per strategy, like the two below
    work: np.ndarray
    cumulative_share: np.ndarray


def make_portfolio(has_backlog: bool) -> Portfolio:
    count = len(STRATEGIES if has_backlog else ON_THE_LINE)
    return Portfolio(np.ones(count), np.full(count, UNTRIED_WORK), np.zeros(count))


@helper
def share_out(portfolio: Portfolio) -> None:
    summed = 0.0
    for strategy in range(len(portfolio.reward)):
        portfolio.reward[strategy] += FORGETTING * (FIRST_REWARD - portfolio.reward[strategy])
        portfolio.work[strategy] += FORGETTING * (FIRST_WORK - portfolio.work[strategy])
        summed += (portfolio.reward[strategy] / portfolio.work[strategy]) ** FAVOURITISM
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

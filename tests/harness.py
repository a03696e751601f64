"""Where the project is, how deep property tests dig, and waiting on a process or a search."""

import time
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parent.parent


def examples(per_hundred):
    """How many a property test tries, for each hundred of CARSEQ_EXAMPLES."""
    return settings(max_examples=max(1, settings().max_examples * per_hundred // 100))


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def improved(solve, seconds):
    """The first result that beats its start. A slow machine gets more time, up to 32 times."""
    for doublings in range(6):
        result = solve(seconds * 2**doublings)
        if result.cost < result.history[0].cost:
            return result
    pytest.fail("the search never improved on its start")


def stop_once(is_enough):
    """An `on_progress` that ends the run, as Ctrl-C would."""

    def on_progress(result):
        if is_enough(result):
            raise KeyboardInterrupt

    return on_progress

"""A user's own parts: they steer the ants, their fields are parameters, and their faults show."""

import json
import subprocess
import sys
from dataclasses import dataclass

import numba
import numpy as np
import pytest
from harness import ROOT

import aco
import instances
from aco import parts
from carseq import InputError

DEMO = instances.load("demo")


def search(cycles=2, **fields):
    return aco.search(DEMO, aco.Variant("mine", **fields), cycles=cycles, time_limit=None)


@dataclass(frozen=True)
class Scarce(parts.Heuristic):
    power: float = 2.0

    def odds(self, step):
        return step.difficulty * step.left.astype(np.float64) ** self.power


@dataclass(frozen=True)
class CompiledScarce(parts.Heuristic):
    power: float = 2.0

    @staticmethod
    @numba.njit
    def odds(step, power):
        return step.difficulty * step.left.astype(np.float64) ** power


def test_a_heuristic_sees_the_ants_true_state_and_decides_their_choice():
    seen = []

    def lowest_class_first(step):
        assert list(step.left) == list(DEMO.demand - np.bincount(step.placed, minlength=22))
        assert (len(step.placed), step.needs.tolist()) == (step.position, DEMO.needs.tolist())
        seen.append(step.placed.tolist())
        return np.arange(22) == np.flatnonzero(step.left)[0]

    blind = parts.FixedExponents(alpha=0, beta=0, delta=1)
    search(
        1, heuristic=lowest_class_first, transition=parts.OpenTransition(), schedule=blind, ants=1
    )
    assert seen[-1] == np.repeat(np.arange(22), DEMO.demand).tolist()[:-1]


def test_a_compiled_heuristic_gives_the_same_run_as_one_in_python():
    def costs(part):
        return search(heuristic=part, ants=3).details["colony"]["cycle_costs"]

    assert costs(Scarce()) == costs(CompiledScarce()) != costs(Scarce(power=0))


@pytest.mark.parametrize("compiles", [False, True])
def test_a_heuristics_exception_is_raised(compiles):
    def fails(step):
        if step.position == 17:
            raise KeyError("seventeen")
        return step.difficulty

    with pytest.raises(KeyError, match="seventeen"):
        search(heuristic=numba.njit(fails) if compiles else fails)


@pytest.mark.parametrize(
    ("heuristic", "message"),
    [
        (lambda step: step.left * np.nan, "gave NaN"),
        (numba.njit(lambda step: step.left * np.nan), "gave NaN"),
        (lambda step: -step.left, "odds are numbers from 0"),
        (lambda step: 1.0, "each of the 22 classes"),
    ],
)
def test_unusable_odds_are_refused(heuristic, message):
    with pytest.raises(InputError, match=message):
        search(heuristic=heuristic)


@dataclass(frozen=True)
class Elitist(parts.CycleBest):
    weight: float = 2.0
    alpha: str = "a field with the name of an exponent"

    def apply(self, trail, cycle):
        super().apply(trail, cycle)
        trail.lay(cycle.best_order, self.amount())

    def amount(self):
        return 1 / self.weight


def test_a_parts_fields_are_parameters():
    mine = aco.Variant("mine", update=Elitist(), heuristic=Scarce())
    changed = mine.with_parameters(weight=3, power=1, alpha=2, update_alpha="other")
    assert (changed.update, changed.heuristic) == (Elitist(weight=3, alpha="other"), Scarce(1))
    assert changed.schedule.alpha == 2
    result = aco.search(DEMO, mine, cycles=1, ants=1, weight=5)
    assert json.loads(json.dumps(result.to_json()))["colony"]["parameters"]["weight"] == 5


def test_an_updates_exception_or_nan_is_raised():
    with pytest.raises(ZeroDivisionError):
        search(update=Elitist(weight=0))
    with pytest.raises(InputError, match=r"Elitist\.apply left NaN in the trail after cycle 1"):
        search(update=Elitist(weight=float("nan")))


def test_an_update_may_assign_the_trail_and_cannot_spoil_the_best_sequence():
    class InPlace(parts.CycleBest):
        def apply(self, trail, cycle):
            super().apply(trail, cycle)
            trail.values[...] = trail.values**2

    class Assigning(parts.CycleBest):
        def apply(self, trail, cycle):
            super().apply(trail, cycle)
            trail.values = trail.values**2
            cycle.best_order.sort()

    one, other = (search(4, update=update) for update in (InPlace(), Assigning()))
    assert (one.sequence, one.details["colony"]) == (other.sequence, other.details["colony"])


def test_a_schedules_nan_is_raised():
    class Broken(parts.Schedule):
        def exponents(self):
            yield parts.Exponents(1, 6, 3)
            yield parts.Exponents(1, float("nan"), 3)

    with pytest.raises(InputError, match="NaN"):
        search(schedule=Broken())


@pytest.mark.parametrize(
    ("role", "base", "method"),
    [
        ("transition", parts.Transition, "choose"),
        ("update", parts.CycleBest, "update"),
        ("trail", parts.PositionTrail, "horizon"),
        ("construction", parts.Sequential, "place"),
        ("heuristic", parts.Heuristic, "score"),
    ],
)
def test_a_method_that_would_never_be_called_is_refused(role, base, method):
    part = type("Mine", (base,), {method: lambda self, step: 1})()
    with pytest.raises(InputError, match=rf"Mine\.{method} would never be called"):
        aco.Variant("mine", **{role: part})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"heuristic": Scarce}, r"write Scarce\(\)"),
        ({"update": Scarce()}, "must be an aco.parts.UpdateRule"),
        ({"heuristic": parts.Heuristic()}, "must define the method odds"),
        ({"heuristic": Scarce(), "construction": parts.Dynamic()}, "never ask a heuristic"),
    ],
)
def test_a_part_in_the_wrong_place_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        aco.Variant("mine", **fields)


def test_loading_kernels_is_charged_to_no_run():
    code = (
        "import aco, instances; result = aco.search(instances.load('demo'), time_limit=0.2); "
        "print(result.details['colony']['cycles'])"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True)
    assert int(done.stdout) > 0

"""The same arguments give the same answer, however the threads are held up."""

import json
import random
import time
from dataclasses import replace

import pytest
from harness import stop_once

import carseq
import cp
import hybrid
import instances
from carseq.clocks.work import WorkClock


def timeless(data):
    if isinstance(data, dict):
        return {key: timeless(value) for key, value in data.items() if key != "seconds"}
    return list(map(timeless, data)) if isinstance(data, list) else data


def tight(cars=600):
    return instances.generate(cars, utilisation=0.99, classes=24, seed=3)


def coloured():
    day, draw = tight(240), random.Random(0)
    kinds = (
        replace(kind, label=f"{kind.label}{colour}", demand=1 + kind.demand // 3, colour=colour)
        for kind in day.classes
        for colour in draw.sample("abcde", 3)
    )
    return replace(day, classes=tuple(kinds), rule="renault", batch_limit=8)


def ruled():
    return replace(coloured(), rules=(carseq.Rule("a", "colour = a", "at least 3 in a row"),))


def listed(day):
    return [kind.label for kind in day.classes for _ in range(kind.demand)]


CALLS = {
    "long line": lambda **k: hybrid.solve(tight(), 1.5, **k),
    "colours": lambda **k: hybrid.solve(coloured(), 1, **k),
    "rules": lambda **k: hybrid.solve(ruled(), 0.7, **k),
    "defer": lambda **k: hybrid.solve(tight(150), 0.7, defer=5, **k),
    "prove": lambda **k: cp.prove(tight(), 1, **k),
    "cpsat": lambda **k: cp.prove(tight(40), 0.7, engine="cpsat", **k),
    "repair": lambda **k: cp.repair(tight(), listed(tight()), 0.7, freeze=5, **k),
    "front": lambda **k: hybrid.front(coloured(), time_limit=0.7, **k),
    "replan": lambda **k: hybrid.replan(tight(60), listed(tight(60)), 0.7, **k),
    "what-if": lambda **k: hybrid.what_if(tight(150), 0.7, in_full=True, **k),
}


@pytest.mark.parametrize("name", CALLS)
def test_hold_ups_and_watchers_change_nothing(name, monkeypatch):
    keywords = {"seed": 5, "workers": 2, "repeatable": True}
    first, wait, draw = CALLS[name](**keywords), WorkClock._await, random.Random(0)

    def late(clock, place):
        time.sleep(0.004 * (draw.random() < 0.05))
        wait(clock, place)

    monkeypatch.setattr(WorkClock, "_await", late)
    second = CALLS[name](on_progress=lambda answer: answer.to_json(), **keywords)
    assert timeless(first.to_json()) == timeless(second.to_json())
    assert "failures" not in first.details
    assert first.details["repeatable"]["workers"] == 2
    claim = first.result(0) if name == "front" else first
    day = replace(claim.instance, places=None)
    assert cp.check(day, json.loads(json.dumps(claim.to_json())), 0).valid


def test_another_seed_gives_another_plan():
    plans = (hybrid.solve(tight(), 0.1, seed=s, repeatable=True).sequence for s in (1, 2))
    assert len(set(map(tuple, plans))) == 2


def test_ctrl_c_returns_an_answer_that_claims_no_repeat():
    stop = stop_once(lambda result: len(result.history) > 1)
    result = hybrid.solve(tight(), None, on_progress=stop, repeatable=True)
    assert result.interrupted and "repeatable" not in result.details


def test_the_command_repeats_the_function_whatever_it_writes(cli, tmp_path, monkeypatch):
    carseq.write(day := ruled(), tmp_path / "day.json")
    expected = hybrid.solve(day, 0.7, workers=2, repeatable=True)
    for hash_seed, flags in (("1", ["--quiet"]), ("2", ["--out", "plan.xlsx"])):
        monkeypatch.setenv("PYTHONHASHSEED", hash_seed)
        common = "--time", 0.7, "--workers", 2, "--repeatable", "--json"
        answer = json.loads(cli("hybrid", "day.json", *common, *flags).stdout)
        assert (answer["sequence"], answer["bounds"]) == (expected.sequence, expected.bounds)

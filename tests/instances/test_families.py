"""Families of random instances, a planted zero, and the warning of a missed utilisation."""

import warnings

import pytest
import small
from harness import examples
from hypothesis import given
from hypothesis import strategies as st

import carseq
import cp
import instances

RATIOS = st.lists(st.tuples(st.integers(0, 3), st.integers(3, 6)), min_size=1, max_size=3)


@examples(30)
@given(st.integers(1, 7), RATIOS, st.sampled_from([0.5, 0.9, 1.0]), st.integers(0, 99))
def test_a_planted_instance_has_a_sequence_without_a_conflict(cars, ratios, utilisation, seed):
    day = instances.generate(cars, ratios=ratios, utilisation=utilisation, seed=seed, planted=True)
    assert (day.cars, small.optimum(day)) == (cars, (0,))


def test_a_planted_instance_has_its_loads_and_its_classes():
    loads = [0.98, 0.9, 0.96, 0.8, 1.0]
    day = instances.generate(200, utilisation=loads, classes=18, planted=True)
    assert [day.utilisation(option) for option in range(5)] == pytest.approx(loads, abs=0.01)
    assert (len(day.classes), cp.prove(day).cost) == (18, 0)


def test_a_missed_utilisation_gets_a_warning():
    with pytest.warns(carseq.InputWarning, match="option 5 has 175%, not 80%"):
        instances.generate(20, utilisation=0.8, seed=1)
    with warnings.catch_warnings(action="error"):
        instances.load("demo")


@pytest.mark.parametrize("out", ["family.txt", "folder"])
def test_a_family_has_distinct_names_and_reads_back(cli, tmp_path, out):
    cli("generate", "--cars", 60, "--count", 2, "--utilisation", "0.8,0.9:0.8:0.7:1:1", "-o", out)
    family = instances.family(2, 60, utilisations=[0.8, [0.9, 0.8, 0.7, 1, 1]])
    names = [member.name for member in family]
    assert names[1:3] == ["generated_60_u80_1", "generated_60_u90_80_70_100_100_0"]
    for member in family:
        path = tmp_path / out
        if path.is_dir():
            read = carseq.read(path / f"{member.name}.txt")
        else:
            read = carseq.read(path, member=member.name)
        assert (read.name, read.fingerprint) == (member.name, member.fingerprint)
    assert family[1].fingerprint == instances.generate(60, utilisation=0.8, seed=1).fingerprint

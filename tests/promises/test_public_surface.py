"""Programs written against a release keep working."""

import inspect
import json
import re
import sys

import pytest
import small
from surface import surface

RELEASES = sorted(small.SAVED.glob("surface_*.json"))


def accepts_the_same_calls(old, new):
    """Old arguments keep their name, place and default. New ones are optional, and come later."""
    by_position = [[a for a in one if a[1].startswith("positional")] for one in (old, new)]
    return (
        all(argument in new for argument in old)
        and by_position[1][: len(by_position[0])] == by_position[0]
        and all(a in old or len(a) == 3 or a[1].startswith("var_") for a in new)
    )


def takes_the_same_values(old, new):
    return (
        old["values"] == new["values"]
        and old["required"] >= new["required"]
        and old["repeats"] <= new["repeats"]
        and (not new["choices"] or set() < set(old["choices"]) <= set(new["choices"]))
    )


def breaks(old, new):
    keeps = {
        "names": lambda was, now: was is None or accepts_the_same_calls(was, now or []),
        "keywords": lambda was, now: set(was) <= set(now),
        "flags": takes_the_same_values,
    }
    commands = {flag.split()[0] for flag in old["flags"]}
    newly_required = [
        flag
        for flag, facts in new["flags"].items()
        if facts["required"] and flag not in old["flags"] and flag.split()[0] in commands
    ]
    return newly_required + [
        name
        for section, kept in keeps.items()
        for name, was in old[section].items()
        if name not in new[section] or not kept(was, new[section][name])
    ]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_argument_and_flag_still_works(release):
    assert breaks(json.loads(release.read_text()), surface()) == []


@pytest.mark.parametrize(
    ("section", "name", "change"),
    [
        ("names", "cp.prove", lambda arguments: arguments.pop()),
        ("names", "cp.prove", lambda arguments: arguments.reverse()),
        ("names", "cp.prove", lambda arguments: arguments[1].__setitem__(2, "10")),
        ("names", "cp.prove", lambda arguments: arguments.append(["new", "keyword_only"])),
        ("keywords", "settings", lambda names: names.remove("rule")),
        ("flags", "hybrid --without", lambda facts: facts["choices"].pop()),
        ("flags", "hybrid --time", lambda facts: facts.update(required=True)),
    ],
)
def test_the_guard_notices_a_break(section, name, change):
    old, new = (json.loads(RELEASES[0].read_text()) for _ in range(2))
    change(new[section][name])
    assert breaks(old, new) == [name]
    del new[section][name]
    assert breaks(old, new) == [name]


def test_help_names_every_argument():
    """For each public function and class, but not for their members."""
    lacking = []
    for name, arguments in surface()["names"].items():
        package, _, own = name.rpartition(".")
        if arguments and package in sys.modules:
            text = inspect.getdoc(getattr(sys.modules[package], own)) or ""
            lacking += [f"{name}({a})" for a, *_ in arguments if not re.search(rf"\b{a}:", text)]
    assert lacking == []

"""From what a user names or passes to the entries of an experiment.

A text names one of our solvers, or a `module:function`. Settings follow behind a colon:

    aco-3d:alpha=2,beta=3    hybrid:without=colonies+repair    my_module:anneal:cooling=0.99
"""

import ast
import importlib
import os
import re
import sys
import warnings
from collections.abc import Iterable, Mapping
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import aco
from aco.variants import resolve
from carseq import InputError, InputWarning
from carseq.cars import whole
from carseq.errors import quoted
from carseq.names import nearest
from hybrid.choices import SWITCHES
from workbench.comparison.records import PROOF
from workbench.experiments.entries.built_in import ColonyEntry, HybridEntry
from workbench.experiments.entries.command import Command, CommandEntry
from workbench.experiments.entries.entry import Entry
from workbench.experiments.entries.function import FunctionEntry
from workbench.experiments.entries.tracebacks import in_one_line

HYBRID = "hybrid"
NO_CYCLE_LIMIT = 10**9
_SETTING = re.compile(r"\s*[\w-]+\s*=")
_USERS_OWN = re.compile(r"(?P<module>.+\.py|[\w.]+):(?P<attribute>[\w.]+)(?::(?P<settings>.*))?")


def entries_for(given: Any, parameters: Mapping[str, Any], equal_time: bool) -> dict[str, Entry]:
    """The entries by their names, from one of them, a list, or a dict that names them.

    Each of the `parameters` goes to the colonies that have it, and at least one must. With
    `equal_time`, a colony has no cycle limit unless it was given one.
    """
    entries: dict[str, Entry] = {}
    unused = set(parameters)
    for name, one in _one_by_one(given):
        entry, own_settings = _entry_for(one)
        if isinstance(entry, ColonyEntry):
            unused -= entry.variant.parameters.keys()
            if isinstance(one, aco.Variant):
                _warn_of_replaced_values(name or entry.name, one, parameters)
            entry = _with_parameters(entry, parameters, own_settings, equal_time)
        if name is not None:
            entry.name = name
        if not isinstance(entry.name, str) or not entry.name.strip() or entry.name == PROOF:
            raise InputError(f"an entry cannot be called {quoted(entry.name)}")
        earlier = entries.setdefault(entry.name, entry)
        if (earlier.parameters, earlier.code) != (entry.parameters, entry.code):
            raise InputError(f"two entries are called {quoted(entry.name)}: give each its own name")
    if unused:
        raise InputError(f"none of the variants has the parameter {', '.join(sorted(unused))}")
    if not entries:
        raise InputError("name at least one entry")
    return entries


def _one_by_one(given: Any) -> list[tuple[str | None, Any]]:
    """Each entry, with the name that the user has chosen for it, if any."""
    if isinstance(given, Mapping):
        return list(given.items())
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    found: list[Any] = []
    for one in given:
        found += _split_at_commas(one) if isinstance(one, str) else [one]
    return [(None, one) for one in found]


def _split_at_commas(text: str) -> list[str]:
    """A comma begins the next entry, unless a setting follows it."""
    texts: list[str] = []
    for part in text.split(","):
        if texts and "=" in texts[-1] and _SETTING.match(part):
            texts[-1] += f",{part.strip()}"
        else:
            texts.append(part.strip())
    return texts


def _entry_for(given: Any) -> tuple[Entry, dict[str, Any]]:
    """The entry, and the settings that its text has."""
    if not isinstance(given, str):
        return _entry_of_an_object(given, None, {}), {}
    users_own = _USERS_OWN.fullmatch(given.strip())
    if users_own:
        settings = _settings_in(users_own["settings"] or "")
        found = _imported(users_own["module"], users_own["attribute"])
        name = _named_with(f"{users_own['module']}:{users_own['attribute']}", settings)
        return _entry_of_an_object(found, name, settings), settings
    solver, _, text = given.partition(":")
    settings = _settings_in(text)
    if solver.strip().casefold() == HYBRID:
        return HybridEntry(_named_with(HYBRID, settings), _for_the_hybrid(settings)), settings
    return _entry_of_an_object(resolve(solver), None, settings), settings


def _entry_of_an_object(given: Any, name: str | None, settings: dict[str, Any]) -> Entry:
    if isinstance(given, aco.Variant):
        return ColonyEntry(_named_with(given.name, settings), given.with_parameters(**settings))
    if isinstance(given, Command) and not settings:
        return CommandEntry(given)
    if callable(given) and not isinstance(given, type):
        return FunctionEntry(name or _name_of(given), given, settings)
    raise InputError(
        f"an entry is a name, a Variant, a Command or a function, and {name or quoted(given)} is "
        "none of those"
    )


def _name_of(function: Any) -> str:
    if isinstance(function, partial):
        return _named_with(_name_of(function.func), function.keywords)
    return getattr(function, "__name__", type(function).__name__)


def _named_with(name: str, settings: Mapping[str, Any]) -> str:
    pairs = ",".join(f"{key}={value}" for key, value in sorted(settings.items()))
    return f"{name}:{pairs}" if pairs else name


def _settings_in(text: str) -> dict[str, Any]:
    """A value is a number or a truth value where Python reads it so, and else a text."""
    settings: dict[str, Any] = {}
    for pair in re.split(r"[,:](?=\s*[\w-]+\s*=)", text) if text.strip() else ():
        name, equals, value = (part.strip() for part in pair.partition("="))
        name = name.replace("-", "_")
        if not (equals and value) or name in settings:
            raise InputError(f"cannot read the setting {quoted(pair)}: give each once, as alpha=2")
        try:
            settings[name] = ast.literal_eval(value)
        except (ValueError, SyntaxError):
            settings[name] = value
    return settings


def _for_the_hybrid(settings: dict[str, Any]) -> dict[str, Any]:
    keywords: dict[str, Any] = {}
    for name, value in settings.items():
        if name == "without":
            keywords[name] = sorted(str(value).split("+"))
            unknown = [switch for switch in keywords[name] if switch not in SWITCHES]
            if unknown:
                raise InputError(
                    f"cannot leave out {quoted(unknown[0])}: choose from {', '.join(SWITCHES)}, "
                    "with a + between them"
                )
        elif name in ("memory", "memory_mb"):
            keywords["memory_mb"] = whole(value, "the memory", 1)
        else:
            raise InputError(f"hybrid has no setting {quoted(name)}; it has without and memory")
    return keywords


def _warn_of_replaced_values(name: str, variant: aco.Variant, shared: Mapping[str, Any]) -> None:
    """A value that is not the usual one may be the very thing that the entry is to test."""
    usual = {spec.name: spec.default for owner in variant.owners for spec in owner.specs()}
    if variant.name in aco.VARIANTS:
        usual |= aco.VARIANTS[variant.name].parameters
    for parameter, value in shared.items():
        own = variant.parameters.get(parameter, value)
        if own != value and own != usual.get(parameter, own):
            text = f"{parameter}={value} replaces the {parameter} of {own} that {name} has itself"
            warnings.warn(text, InputWarning, stacklevel=4)


def _with_parameters(
    entry: ColonyEntry, shared: Mapping[str, Any], own: Mapping[str, Any], equal_time: bool
) -> ColonyEntry:
    """An entry's `own` settings outrank the `shared` ones."""
    variant = entry.variant
    values = {
        name: value
        for name, value in shared.items()
        if name in variant.parameters and name not in own
    }
    usual_cycles = aco.VARIANTS.get(variant.name, aco.Variant).cycles
    has_own_limit = "cycles" in {*shared, *own} or variant.cycles != usual_cycles
    if equal_time and not has_own_limit:
        values["cycles"] = NO_CYCLE_LIMIT
    return replace(entry, variant=variant.with_parameters(**values))


def _imported(module_name: str, attribute: str) -> Any:
    """From a module in the working folder or on Python's path, or from a `.py` file."""
    folder = os.getcwd()
    if module_name.endswith(".py"):
        file = Path(module_name).resolve()
        if not file.is_file():
            raise InputError("there is no such file", file=module_name)
        folder, module_name = str(file.parent), file.stem
    sys.path.insert(0, folder)
    try:
        with redirect_stdout(sys.stderr):  # Standard output is for the answer alone.
            found: Any = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        hint = nearest(module_name, aco.VARIANTS) if isinstance(error, ImportError) else ""
        raise InputError(f"cannot import {module_name}: {in_one_line(error)}{hint}") from None
    finally:
        # It stays on the path for the module's own later imports, but may hide no library.
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)
    own_file = Path(folder, f"{module_name}.py")
    if own_file.is_file() and not own_file.samefile(getattr(found, "__file__", None) or folder):
        raise InputError("a module that is in use has this name: rename the file", file=own_file)
    for name in attribute.split("."):
        if not hasattr(found, name):
            raise InputError(f"{module_name} has no {quoted(name)}{nearest(name, dir(found))}")
        found = getattr(found, name)
    return found

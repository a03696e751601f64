"""Checking what a result says of options that cannot be met together."""

from collections.abc import Iterator
from typing import Any

from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.model import Instance
from carseq.result import Result
from cp.bounds.clash import CAUSES, stations_alone, with_and_without
from cp.verify.proofs import Proofs
from cp.verify.second_opinion import SecondOpinion


def open_clashes(
    instance: Instance, data: dict[str, Any], proofs: Proofs, opinion: SecondOpinion
) -> Iterator[str]:
    """The claims that are not verified. A false one raises an InputError."""

    def retest(
        day: Instance, names: list[str], what: str, is_possible: bool = False
    ) -> Iterator[str]:
        def holds(result: Result) -> bool | None:
            is_decided = result.lower_bound or not result.cost
            return (not result.cost) == is_possible if is_decided else None

        answer, _ = opinion.ask(day, None, holds)
        claim = f"its claim that the options {quoted(names)} {what}"
        if answer is False:
            raise InputError(f"{claim} is refuted by a new search")
        if answer is None:
            yield claim

    names = member(data, "impossible_options", list, None)
    if names:
        options = _numbered(names, instance)
        if not any(options >= certified for certified in proofs.impossible):
            yield from retest(stations_alone(instance, options), names, "cannot be met")
    clash = member(data, "clash", dict, None)
    if clash:
        names, cause = member(clash, "options", list), member(clash, "with", str)
        if cause not in CAUSES:
            raise InputError(f"it blames {quoted(cause)}, which is no known cause")
        options = _numbered(names, instance)
        with_cause, without = with_and_without(instance, options, cause)
        if not any(options >= certified for certified in proofs.impossible):
            yield from retest(with_cause, names, f"clash with {cause}")
        if member(clash, "possible_without", bool, False):
            yield from retest(without, names, f"can be met but for {cause}", is_possible=True)


def _numbered(names: list[Any], instance: Instance) -> set[int]:
    known = [option.name for option in instance.options]
    for name in names:
        if name not in known:
            raise InputError(f"it names {quoted(name)}, which is no option here")
    return {known.index(name) for name in names}

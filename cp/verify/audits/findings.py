"""What an audit could not settle. Each key of an answer is either tested or listed here."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from carseq.errors import InputError


@dataclass
class Findings:
    """`unverified` has the claims that were neither confirmed nor refuted. `unchecked` has the keys
    that no test can settle, such as a run's time; one inside another is written `replan.worth`."""

    unverified: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)

    def leave_open(self, claim: str) -> None:
        self.unverified.append(f"{claim} has no certificate, and a new search left it open")

    def list_others(
        self, data: Mapping[str, Any], checked: Collection[str], path: str = ""
    ) -> None:
        """Lists every key of `data` but the `checked` ones. `path` is where `data` stands."""
        for key in data:
            name = f"{path}.{key}" if path else key
            if key not in checked and name not in self.unchecked:
                self.unchecked.append(name)


def require_keys(data: object, keys: Collection[str], what: str) -> None:
    """A part of an answer that lacks one key would otherwise escape the tests of the others."""
    if not isinstance(data, dict):
        raise InputError(f"{what} must be an object")
    for key in keys:
        if key not in data:
            raise InputError(f"{what} lacks the key {key!r}")

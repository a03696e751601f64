"""What an answer was restricted by, in words."""

from typing import Any

from carseq import Result
from workbench.display.words import counted, listed


def restrictions_of(result: Result) -> dict[str, Any]:
    """What a result states of its restrictions, which is nothing if it has none.

    An older result has no key `restrictions`, so its keys `frozen` and `replan` are read instead.
    """
    details = result.details
    if "restrictions" in details:
        return details["restrictions"]
    frozen = details.get("frozen", {})
    replan = details.get("replan", {})
    stated = {name: replan.get(name) for name in ("pins", "max_shift", "max_moves")}
    stated["freeze"] = frozen.get("cars", replan.get("freeze", 0))
    stated["is_best"] = replan.get("is_best") or frozen.get("lower_bound") == result.cost
    if "bounds" in frozen:
        stated["bounds"] = frozen["bounds"]
    return stated if in_words(stated) else {}


def bounds_within(result: Result) -> dict[str, int]:
    """The best bounds that are known for a result under its restrictions, if it has any."""
    if result.status == "optimal":
        return result.bounds
    return restrictions_of(result).get("bounds", result.bounds)


def in_words(stated: dict[str, Any]) -> str:
    """The restrictions as a phrase that can follow "with". It is empty if nothing is restricted."""
    phrases = []
    if stated.get("freeze"):
        phrases.append(f"the first {counted(stated['freeze'], 'car')} frozen")
    if stated.get("pins"):
        phrases.append(counted(len(stated["pins"]), "pin"))
    if stated.get("max_shift") is not None:
        phrases.append(f"shifts of up to {stated['max_shift']}")
    if stated.get("max_moves") is not None:
        phrases.append(f"at most {counted(stated['max_moves'], 'move')}")
    return listed(phrases)


def caveat(details: dict[str, Any]) -> list[str]:
    """The warning that all figures of a front or a what-if hold only under its restrictions."""
    words = in_words(details.get("restrictions", {}))
    return [f"All of this is with {words}."] if words else []

"""Reads the proofs that rest on a transport problem, from JSON that may hold anything."""

from typing import Any

from carseq.cars import whole
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from cp.verify.certificate import EMPTY, MUST, Facts
from cp.verify.transport_certificate import POSITIONS, transport_bound


def recomputed_transport(
    facts: Facts, objective: str, known: dict[str, int], proof: Any, scale: Any
) -> tuple[int, list[int]]:
    """The bound that the proof gives, and the objective's own rules that it counts. `known` has a
    cost that the best sequence does not pass in each of some earlier objectives."""
    for key in ("rules", "borders", "place_prices"):
        _require_integers(member(proof, key, list))
    for quota in member(proof, "quotas", list):
        _require_integers(quota, length=4)
    for key in ("assumes", "budget_prices"):
        _require_integers(list(member(proof, key, dict).values()))
    for name, most in proof["assumes"].items():
        if name not in known or most < known[name]:
            raise InputError(f"its proof assumes that {quoted(name)} costs at most {most}")
    if not all(POSITIONS <= number < len(facts["rules"]) for number in proof["rules"]):
        raise InputError(f"its proof's group of rules {quoted(proof['rules'])} is not valid")
    own = [
        number
        for number in proof["rules"]
        if objective == (MUST if number == POSITIONS else facts["rules"][number]["objective"])
    ]
    before = member(proof, "unfilled_before", int, 0)
    if before and objective != EMPTY:
        raise InputError("its proof counts unfilled places in another objective")
    bound = transport_bound(facts, objective, proof, whole(scale, "the scale", 1))
    if objective == EMPTY and "unfilled_before" in proof:
        # Unfilled places are empty ones only if the line goes on behind them, or an order waits.
        kinds = zip(facts["classes"], facts["is_empty"], strict=True)
        orders = sum(kind["demand"] for kind, is_empty in kinds if not is_empty)
        if own or bound <= before - orders:
            raise InputError("its proof counts places behind the line's end as empty")
    return bound, own


def _require_integers(items: Any, length: int | None = None) -> None:
    is_list = isinstance(items, list) and length in (None, len(items))
    if not is_list or any(type(item) is not int for item in items):
        raise InputError(f"its proof needs a list of whole numbers, not {quoted(items)}")

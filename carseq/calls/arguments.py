"""A caller's sequence as a list of labels or ids, from an array, a series or a plan's DataFrame."""

from typing import Any

from carseq.machine.foreign import frame_library, plain
from carseq.model import Instance
from carseq.sequences import with_ids_as_text


def as_sequence(instance: Instance, given: Any, with_backlog: bool = False) -> Any:
    """What a caller has `given` for a sequence, as a list of labels or vehicle ids.

    A plan's DataFrame may list a backlog. `with_backlog`, those cars follow the line's. Anything
    that is no sequence comes back as it is, but in Python's own types.
    """
    if not frame_library(given):
        given = plain(given)
        return with_ids_as_text(instance, given) if isinstance(given, list) else given
    from carseq.formats.plans.claims import read_claim  # Most calls need no reader.
    from carseq.formats.sheets.in_memory import InMemory

    claim = read_claim(InMemory.of_frame(given, "the plan"), instance)
    if with_backlog:
        return claim.sequence + claim.deferred
    return list(claim.sequence)

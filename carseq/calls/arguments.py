"""A caller's sequence as a list of labels or ids, from an array, a series or a plan's DataFrame."""

from typing import Any

from carseq.machine.foreign import frame_library, plain
from carseq.model import Instance
from carseq.sequences import with_ids_as_text


def as_sequence(instance: Instance, given: Any, with_backlog: bool = False) -> Any:
    """Anything that is no sequence comes back as it is, but plain."""
    if not frame_library(given):
        given = plain(given)
        return with_ids_as_text(instance, given) if isinstance(given, list) else given
    from carseq.formats.plans.claims import read_claim  # Most calls need no reader.
    from carseq.formats.sheets.in_memory import InMemory

    claim = read_claim(InMemory.of_frame(given, "the plan"), instance)
    return claim.sequence + claim.deferred * with_backlog

"""What a finished run leaves in the log, and by what it is known there."""

from typing import Any

PROOF = "prove"  # the name of the runs that prove the optima

Record = dict[str, Any]
Key = tuple[str, str, str, int]  # A run's key is its instance, counting rule, entry and seed.


def key_of(record: Record) -> Key:
    """The key of the task that left this record."""
    return record["instance_hash"], record["objective"], record["variant"], record["seed"]

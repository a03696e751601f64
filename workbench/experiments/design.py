"""An experiment: which entries run on which instances, with which seeds."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from carseq import InputError, Instance
from workbench.comparison.records import Key, Record
from workbench.comparison.thesis import thesis_mean
from workbench.experiments.entries.built_in import ProofEntry
from workbench.experiments.entries.entry import Entry
from workbench.experiments.tasks import Task

_PROOF = ProofEntry()


@dataclass(frozen=True)
class Experiment:
    """A proof for each instance, and `runs` runs of each entry on it, with seeds from `first_seed`
    on. `seconds` is the time limit of each run, and `proof_seconds` that of each proof.

    `catalogued` holds the fingerprints of the instances that came by their CSPLib name. Only those
    are shown beside the thesis's figures.
    """

    instances: Sequence[Instance]
    entries: Mapping[str, Entry]
    first_seed: int
    runs: int
    seconds: float
    proof_seconds: float
    catalogued: Collection[str] = ()

    def __post_init__(self) -> None:
        for instance in self.instances:
            if instance.allows_empty_places:
                raise InputError(
                    f"{instance.name} may leave places empty, and an experiment compares sequences "
                    "of one length: say --empty-places 0"
                )
            for entry in self.entries.values():
                obstacle = entry.obstacle(instance)
                if obstacle:
                    raise InputError(obstacle)

    @property
    def settings(self) -> dict[str, Any]:
        """What names a log in the cache. The number of runs is left out, so that more may be
        added."""
        return {
            "instances": sorted({f"{one.fingerprint} {one.rule}" for one in self.instances}),
            "entries": {name: [one.parameters, one.code] for name, one in self.entries.items()},
            "seed": self.first_seed,
            "time": self.seconds,
            "proof time": self.proof_seconds,
        }

    def tasks(self) -> Iterator[Task]:
        """Every task, instance by instance, with each instance's proof first."""
        for instance in self.instances:
            yield Task(instance, _PROOF, 0, self.proof_seconds)
            for entry in self.entries.values():
                for seed in range(self.first_seed, self.first_seed + self.runs):
                    yield Task(instance, entry, seed, self.seconds)

    def own_records(self, logged: Mapping[Key, Record]) -> list[Record]:
        """Those of its finished tasks, in their order. A log may also have others, and may know an
        instance by another name."""
        records = []
        for task in self.tasks():
            record = logged.get(task.key)
            if record and task.is_done_by(record):
                instance = task.instance
                record = record | {"instance": instance.name}
                is_comparable = instance.fingerprint in self.catalogued and not task.entry.code
                if is_comparable and instance.rule == "windows":
                    record["thesis_mean"] = thesis_mean(instance.name, task.entry.name)
                records.append(record)
        return records

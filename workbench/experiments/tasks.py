"""One run that is to be done, and the record that it leaves."""

from dataclasses import dataclass

import carseq
from carseq import InputError, Instance
from carseq.errors import quoted
from workbench.comparison.records import PROOF, Key, Record
from workbench.experiments.entries.entry import Entry
from workbench.experiments.running.parcels import Outcome

DIGITS_OF_SECONDS = 5


@dataclass(frozen=True)
class Task:
    """One run of an entry, on one core."""

    instance: Instance
    entry: Entry
    seed: int
    seconds: float

    @property
    def key(self) -> Key:
        return self.instance.fingerprint, self.instance.rule, self.entry.name, self.seed

    def record_of(self, outcome: Outcome) -> Record:
        """The sequence is rescored here, where no user's code has run."""
        failure = outcome.failure
        cost = None
        if not failure:
            try:
                cost = carseq.cost(self.instance, outcome.sequence or [])
            except InputError as error:
                failure = f"a bad sequence: {error}"
        if not failure and cost != outcome.improvements[-1][1]:
            failure, cost = "it has changed its instance or the scorer", None
        improvements = [[round(at, DIGITS_OF_SECONDS), own] for at, own in outcome.improvements]
        return {
            "instance": self.instance.name,
            "instance_hash": self.instance.fingerprint,
            "objective": self.instance.rule,
            "variant": self.entry.name,
            "seed": self.seed,
            "cost": cost,
            "lower_bound": outcome.facts.get("lower_bound", 0),
            "best_cycle": outcome.facts.get("best_cycle"),
            "cycles": outcome.facts.get("cycles"),
            "insertions": outcome.facts.get("insertions"),
            "seconds": round(outcome.seconds, DIGITS_OF_SECONDS),
            "parameters": self.entry.parameters,
            "version": outcome.version,
            "time_limit": self.seconds,
            "code": self.entry.code,
            "failure": failure,
            "improvements": [] if failure else improvements,
            "sequence": None if failure else outcome.sequence,
        }

    def is_done_by(self, record: Record) -> bool:
        """Whether a logged run with this task's key can stand for it.

        A user's code changes all the time, so its runs are simply done again. Any other change
        raises an InputError, since the log would no longer be of one experiment.
        """
        if self.entry.name == PROOF:
            has_had_as_long = record.get("time_limit", self.seconds) >= self.seconds
            return record["cost"] == record["lower_bound"] or has_had_as_long
        if record.get("code") != self.entry.code:
            return False
        if self.entry.code:
            return True
        # A parameter that a later version adds is not in an older log, and must not lock it.
        for name, value in (record.get("parameters") or {}).items():
            now = self.entry.parameters.get(name)
            if now != value:
                detail = f"{self.entry.name}'s {name} = {quoted(value)}, not {quoted(now)}"
                raise other_settings(detail, ", or enter both, as in aco-3d,aco-3d:alpha=2")
        return True


def other_settings(detail: str, advice: str = "") -> InputError:
    """The refusal of a log that is of another experiment."""
    return InputError(f"this log was made with other settings ({detail}): use a new log{advice}")

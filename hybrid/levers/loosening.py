"""For each ratio or must rule that may be to blame, the least loosening that helps."""

from fractions import Fraction
from typing import NamedTuple

from carseq.result import Result
from carseq.rules import loosening
from carseq.rules.loosening import Step
from carseq.run.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.levers import POSITIONS, RATIO, RULE, Loosening
from carseq.scoring import broken_rules, conflicts
from carseq.terms.objectives import MUST
from cp.bounds.one_option import binding_options
from hybrid.levers.answer import Lever
from hybrid.searching import Search

FEW_SUSPECTS = 8  # With no more ratios or rules than this, all are tried.
FIRST_TRY_SHARE, TRY_SHARE = 0.6, 0.3  # of the time that is left for one suspect


class Suspect(NamedTuple):
    """`now` is its wording, and `steps` has its looser ones, the least first."""

    kind: str
    name: str
    now: str
    steps: list[Step]


def suspects(today: Result) -> list[Suspect]:
    """The musts come first. Among each sort, so do those that a proof or the plan points to."""
    day, found = today.instance, list[Suspect]()
    if today.costs.get(MUST):
        proofs = today.certificate["objectives"][MUST].get("rules", [])
        blamed = {day.applied_rules[k].name for proof in proofs for k in proof["rules"] if k >= 0}
        blamed |= {breach.rule for breach in broken_rules(day, today.sequence)}
        musts = {term.name for term in day.rules_of(MUST)}
        rules = [rule for rule in day.rules if rule.name in musts]
        found += _likely(
            [Suspect(RULE, r.name, r.rule, loosening.of_rule(r)) for r in rules], blamed
        )
        if day.limits_positions:
            widths = [Step(Fraction(k), "wider", str(k)) for k in range(1, day.cars)]
            found.append(Suspect(POSITIONS, "earliest and latest positions", "0", widths))
    if today.costs[day.objectives[-1]]:
        blamed = {day.options[conflict.option].name for conflict in conflicts(day, today.sequence)}
        blamed |= set(today.details.get("impossible_options", ()))
        options = [day.options[j] for j in binding_options(day, day.objectives[-1])]
        ratios = [
            Suspect(RATIO, o.name, o.ratio, loosening.of_ratio(o.capacity, o.window))
            for o in options
        ]
        found += _likely(ratios, blamed)
    return found


def _likely(all_of_a_sort: list[Suspect], blamed: set[str]) -> list[Suspect]:
    others = [one for one in all_of_a_sort if one.name not in blamed]
    return [one for one in all_of_a_sort if one.name in blamed] + others * (
        len(all_of_a_sort) <= FEW_SUSPECTS
    )


def least_loosening(today: Result, suspect: Suspect, search: Search, deadline: Deadline) -> Lever:
    """It tries the least step, then no limit at all, and then closes in between the two."""
    trials = _Trials(today, suspect, search, deadline)
    steps, stride = suspect.steps, 0
    if not steps or not trials.helps(steps[0].text, FIRST_TRY_SHARE):
        steps = steps[1:]
        if not trials.helps(None, TRY_SHARE):
            return Lever(suspect.kind, suspect.name, suspect.now, None, None, trials.is_refuted)
        while steps and not (deadline.expired or search.interrupted):
            step = steps[min(stride, len(steps) // 2)]
            if trials.helps(step.text, TRY_SHARE):
                steps = [other for other in steps if other < step]
            else:
                steps = [other for other in steps if other.way != step.way or other > step]
                stride = 2 * stride + 1
        trials.is_least &= not steps
    to, line = trials.best
    line.resume(Deadline(None, deadline))
    search.run(line)
    return Lever(
        suspect.kind, suspect.name, suspect.now, to, line.result("what-if"), trials.is_least
    )


class _Trials:
    """A rule helps if fewer musts are broken. A ratio helps if fewer conflicts are left."""

    def __init__(self, today: Result, suspect: Suspect, search: Search, deadline: Deadline) -> None:
        self._today, self._suspect, self._search, self._deadline = today, suspect, search, deadline
        self._names = list(today.costs) if suspect.kind == RATIO else [MUST]
        self.is_least, self.is_refuted = True, False
        self.best: tuple[str | None, Incumbent]

    def helps(self, to: str | None, share: float) -> bool:
        today, deadline = self._today, self._deadline
        day = Loosening(self._suspect.kind, self._suspect.name, to).applied_to(today.instance)
        now, line = (
            [today.costs[name] for name in self._names],
            Incumbent(day, Deadline(), today.sequence),
        )
        line.stops_if = lambda _: self._of(line, line.bounds) >= now
        line.resume(deadline.within(share * deadline.remaining))
        self._search.run(line)
        self.is_refuted = line.stops_if(line)
        if self._of(line, line.costs) < now:
            self.best = to, line
            return True
        self.is_least &= self.is_refuted
        return False

    def _of(self, line: Incumbent, values: tuple[int, ...]) -> list[int]:
        """A day whose only must rule is dropped has no such objective."""
        by_name = dict(zip(line.instance.objectives, values, strict=True))
        return [by_name.get(name, 0) for name in self._names]

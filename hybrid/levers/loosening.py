"""For each ratio or must rule that may be to blame, the least loosening that helps."""

from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.result import Result
from carseq.run.restricted import Restricted
from carseq.scoring import broken_rules, conflicts
from carseq.terms.objectives import MUST
from carseq.what_if.levers import ALL_POSITIONS, POSITIONS, RATIO, RULE, Loosening, Suspect, helps
from cp.bounds.counting.one_option import binding_options
from cp.jobs import exact_first_plan
from cp.runs.searching import Search
from hybrid.levers.answer import Lever

FEW_SUSPECTS = 8  # With no more ratios or rules than this, all are tried.
# Each is a share of the time that is left for one suspect.
FIRST_TRY_SHARE = 0.6
TRY_SHARE = 0.3


def suspects(today: Result) -> list[Suspect]:
    """The musts come first. Among each sort, so do those that a proof or the plan points to."""
    day, found = today.instance, list[Suspect]()
    if today.costs.get(MUST):
        proofs = today.certificate["objectives"][MUST].get("rules", [])
        blamed = {day.applied_rules[k].name for proof in proofs for k in proof["rules"] if k >= 0}
        blamed |= {breach.rule for breach in broken_rules(day, today.line)}
        musts = {term.name for term in day.rules_of(MUST)}
        rules = [Suspect.named(RULE, rule.name, day) for rule in day.rules if rule.name in musts]
        found += _likely(rules, blamed)
        if day.limits_positions:
            found.append(Suspect.named(POSITIONS, ALL_POSITIONS, day))
    if today.costs[day.objectives[-1]]:
        blamed = {day.options[conflict.option].name for conflict in conflicts(day, today.line)}
        blamed |= set(today.details.get("impossible_options", ()))
        options = [day.options[j] for j in binding_options(day, day.objectives[-1])]
        found += _likely([Suspect.named(RATIO, option.name, day) for option in options], blamed)
    return found


def _likely(all_of_a_sort: list[Suspect], blamed: set[str]) -> list[Suspect]:
    likely = [one for one in all_of_a_sort if one.name in blamed]
    if len(all_of_a_sort) <= FEW_SUSPECTS:
        likely += [one for one in all_of_a_sort if one.name not in blamed]
    return likely


def restarted(line: Restricted, day: Instance) -> Restricted:
    """The incumbent of the same problem and length on a changed day. It begins with this plan."""
    other = Restricted(line.problem.for_day(day), Deadline(), exact_first_plan)
    if line.free_part and other.free_part:
        other.free_part.adopt(line.free_part, "what-if")
    return other


def least_loosening(
    today: Restricted, suspect: Suspect, search: Search, deadline: Deadline
) -> Lever:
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
    """Searches of the day with one suspect loosened, each until it is known whether that helps."""

    def __init__(
        self, today: Restricted, suspect: Suspect, search: Search, deadline: Deadline
    ) -> None:
        self._today, self._suspect, self._search, self._deadline = today, suspect, search, deadline
        self.is_least, self.is_refuted = True, False
        self.best: tuple[str | None, Restricted]

    def helps(self, to: str | None, share: float) -> bool:
        today, deadline, kind = self._today, self._deadline, self._suspect.kind
        day = Loosening(kind, self._suspect.name, to).applied_to(today.instance)
        line, todays_costs = restarted(today, day), today.by_objective(today.costs)

        def beats_today(values: tuple[int, ...]) -> bool:
            return helps(kind, line.by_objective(values), todays_costs)

        def is_refuted(_: object) -> bool:
            return not beats_today(line.costs if line.is_best else line.restricted_bounds)

        line.stops_if = is_refuted
        line.resume(deadline.within(share * deadline.remaining))
        self._search.run(line)
        self.is_refuted = is_refuted(line)
        if beats_today(line.costs):
            self.best = to, line
            return True
        self.is_least &= self.is_refuted
        return False

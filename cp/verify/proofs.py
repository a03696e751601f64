"""A result's certificate: the bounds that it states, and the part of them that recomputes."""

from typing import Any

from carseq.cars import whole
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from cp.verify import certificate as checker
from cp.verify.certificate import COLOUR, MUST, Problem, options_of
from cp.verify.joint_proofs import recomputed_changes, recomputed_joint
from cp.verify.rule_certificate import POSITIONS, counted_rule_bound, units_alone


class Proofs:
    """Recomputes a certificate. A false part of it is an InputError.

    It has three bounds for each objective, by rank: `sure` assumes nothing, `certified` adds what
    holds given the earlier objectives, and `stated` takes CP-SAT's word too. `impossible` has the
    sets of options that are certified to have a conflict.
    """

    def __init__(self, problem: Problem, certificate: dict[str, Any], costs: list[int]) -> None:
        self.sure: list[int] = []
        self.certified: list[int] = []
        self.stated: list[int] = []
        self.impossible: list[set[int]] = []
        self._problem, self._costs, self._scale = problem, costs, certificate.get("scale")
        self._recomputed: list[Any] = []
        proofs = member(certificate, "objectives", dict, {})
        for name in proofs.keys() - set(problem["objectives"]):
            raise InputError(f"it has a proof for {quoted(name)}, which is no objective here")
        try:
            for objective in problem["objectives"]:
                self._add(objective, member(proofs, objective, dict, {}))
            clash = certificate.get("impossible")
            if clash and not self._groups_bound([clash], list(range(len(problem["options"])))):
                raise InputError("its proof that some options are impossible does not hold")
        except ValueError as error:  # The independent checker knows nothing of our errors.
            raise InputError(str(error)) from None

    def _add(self, objective: str, proof: dict[str, Any]) -> None:
        if checker.backlog_size(self._problem) and proof.keys() & {"joint", "changes"}:
            raise InputError("its proof takes all orders to be on the line, and some are deferred")
        rank, groups = len(self.stated), member(proof, "groups", list, [])
        certified = self._groups_bound(groups, options_of(self._problem, objective))
        free = {
            k for k, rule in enumerate(self._problem["rules"]) if rule["objective"] == objective
        }
        free |= {POSITIONS} if objective == MUST else set()
        certified += self._rules_bound(free, member(proof, "rules", list, []))
        taken = {j for group in groups for j in member(group, "options", list)}
        counted, on_graphs = self._changes_bounds(free, taken, member(proof, "changes", list, []))
        certified += counted
        if "colour_runs" in proof:
            actual = checker.colour_bound(self._problem) if objective == COLOUR else 0
            certified += _as_stated(member(proof, "colour_runs", int), actual)
        self.sure.append(certified)
        certified += on_graphs + self._joint_bound(objective, proof, taken)
        searched = member(proof, "cp_sat", int, 0)
        if max(certified, searched) > self._costs[rank]:
            raise InputError(f"its bound on {objective} is above its own cost")
        if searched > certified and self.stated != self._costs[:rank]:
            raise InputError(f"its bound on {objective} assumes what its proof does not give")
        self.certified.append(certified)
        self.stated.append(max(certified, searched))

    def _known_of_the_best(self) -> dict[str, int]:
        """The best sequence costs no more than this one, up to the first objective that is open."""
        known = {}
        ranked = zip(self._problem["objectives"], self._costs, self.stated, strict=False)
        for name, cost, bound in ranked:
            known[name] = cost
            if bound < cost:
                break
        return known

    def _joint_bound(self, objective: str, proof: dict[str, Any], taken: set[int]) -> int:
        joints, total = member(proof, "joint", list, []), 0
        if objective == COLOUR and len(joints) + ("colour_runs" in proof) > 1:
            raise InputError("its proof counts the colour changes twice")
        for joint in joints:
            stated, actual, counted = recomputed_joint(
                self._problem, objective, self._known_of_the_best(), joint, self._scale
            )
            _take(counted, taken)
            total += _as_stated(stated, actual)
        return total

    def _changes_bounds(
        self, free: set[int], taken: set[int], proofs: list[Any]
    ) -> tuple[int, int]:
        """Those by counting, and those on joint graphs. Each takes its rules from the `free`
        ones, and adds its options to those that are `taken`."""
        totals = [0, 0]
        for proof in proofs:
            number, joint = member(proof, "rule", int), member(proof, "joint", dict, None)
            if (
                number not in free - {POSITIONS}
                or not (rule := self._problem["rules"][number])["pairs"]
            ):
                raise InputError(f"its proof counts the changes of rule {number}, which it may not")
            free.remove(number)
            if joint is None:
                cost = rule["weight"] * units_alone(self._problem, rule)
            else:
                known, limit = self._known_of_the_best(), member(proof, "run_limit", int, None)
                cost, rules, options = recomputed_changes(
                    self._problem, rule, known, joint, limit, self._scale
                )
                if not free >= rules:
                    raise InputError("its proof counts a rule's cost twice")
                free -= rules
                _take(options, taken)
            totals[bool(joint)] += _as_stated(member(proof, "bound", int), cost)
        return totals[0], totals[1]

    def _rules_bound(self, free: set[int], proofs: list[Any]) -> int:
        """Each proof takes its rules from the `free` ones, so that none counts twice."""
        total = 0
        for proof in proofs:
            sources = _numbers(member(proof, "rules", list))
            if len(set(sources)) < len(sources) or not free.issuperset(sources):
                raise InputError(f"its proof's group of rules {quoted(sources)} is not valid")
            free -= set(sources)
            terms = list(map(_numbers, member(proof, "terms", list)))
            classes = _numbers(member(proof, "classes", list, []))
            actual = counted_rule_bound(self._problem, sources, classes, terms)
            weights = (
                1 if k == POSITIONS else self._problem["rules"][k]["weight"] for k in sources
            )
            total += _as_stated(member(proof, "bound", int), min(weights, default=0) * actual)
        return total

    def _groups_bound(self, groups: list[Any], allowed: list[int]) -> int:
        total, free = 0, set(allowed)
        for group in groups:
            options = [whole(j, "an option's number") for j in member(group, "options", list)]
            if not options or len(set(options)) < len(options) or not free.issuperset(options):
                raise InputError(f"its proof's group of options {quoted(options)} is not valid")
            free -= set(options)
            if bound := self._group_bound(group, options):
                self.impossible.append(set(options))
            total += bound
        return total

    def _group_bound(self, group: dict[str, Any], options: list[int]) -> int:
        stated = member(group, "bound", int)
        if member(group, "method", str) == "counting":
            return _as_stated(stated, sum(checker.counted_bound(self._problem, j) for j in options))
        if group in self._recomputed:  # a large graph is slow to check twice
            return max(0, stated)
        bound = recomputed_group(self._problem, group, options, self._scale)
        self._recomputed.append(group)
        return bound


def recomputed_group(
    problem: Problem, group: dict[str, Any], options: list[int], scale: Any, defers: bool = False
) -> int:
    """What a group's multipliers prove on the state graph, provided that it states no more."""
    stated = member(group, "bound", int)
    steps = [*member(group, "sieve", list, []), member(group, "prices", list)]
    one_per_class = [int] * len(problem["classes"])
    if any(not isinstance(p, list) or [*map(type, p)] != one_per_class for p in steps):
        raise InputError("its proof needs one whole-number price for each class")
    scale = whole(scale, "the scale", 1)
    return _as_stated(
        stated, checker.lagrangian_bound(problem, options, steps, scale, stated, defers)
    )


def _take(options: set[int], taken: set[int]) -> None:
    if options & taken:
        raise InputError("its proof counts an option's conflicts twice")
    taken |= options


def _as_stated(stated: int, actual: int) -> int:
    if stated > actual:
        raise InputError(
            f"its certificate states a bound of {stated}, and recomputing gives {actual}"
        )
    return max(0, actual)


def _numbers(items: Any) -> list[int]:
    if not isinstance(items, list) or any(type(n) is not int or abs(n) > 2**31 for n in items):
        raise InputError(f"its proof needs a list of whole numbers, not {quoted(items)}")
    return items

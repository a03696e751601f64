"""A result's certificate: the bounds that it states, and the part of them that recomputes."""

from collections.abc import Collection
from typing import Any

from carseq.cars import whole
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from cp.verify import certificate as checker
from cp.verify.certificate import COLOUR, MUST, Facts, Reader, options_of
from cp.verify.joint_proofs import recomputed_changes, recomputed_joint
from cp.verify.machines import (
    BATCH_LIMIT,
    COLOUR_CHANGES,
    kept_option_readers,
    option_reader,
    rule_readers,
)
from cp.verify.rule_certificate import POSITIONS, counted_rule_bound, units_alone


class _Free:
    """The options and rules of an objective whose cost no part of its proof has counted yet. For
    the objective None, those are all the options, and no rules."""

    def __init__(self, problem: Facts, objective: str | None) -> None:
        self.objective = objective or ""
        everything = range(len(problem["options"]))
        self.options = set(options_of(problem, objective) if objective else everything)
        self.rules = _rules_of(problem, [objective]) if objective else set()
        if objective == MUST:
            self.rules.add(POSITIONS)
        if objective == COLOUR:
            self.rules.add(COLOUR_CHANGES)

    def take_colours(self) -> None:
        if self.objective == COLOUR and COLOUR_CHANGES not in self.rules:
            raise InputError("its proof counts the colour changes twice")
        self.rules.discard(COLOUR_CHANGES)

    def take_options(self, options: set[int]) -> None:
        if not self.options >= options:
            raise InputError("its proof counts an option's conflicts twice")
        self.options -= options

    def take_group(self, options: list[int], rules: list[int]) -> None:
        for what, listed, free in ("options", options, self.options), ("rules", rules, self.rules):
            if len(set(listed)) < len(listed) or not free.issuperset(listed):
                raise InputError(f"its proof's group of {what} {quoted(listed)} is not valid")
            free.difference_update(listed)


def _rules_of(problem: Facts, objectives: Collection[str]) -> set[int]:
    return {k for k, rule in enumerate(problem["rules"]) if rule["objective"] in objectives}


class Proofs:
    """Recomputes a certificate. A false part of it is an InputError.

    It has three bounds for each objective, by rank: `sure` assumes nothing, `certified` adds what
    holds given the earlier objectives, and `stated` takes CP-SAT's word too. `impossible` has the
    sets of options that are certified to have a conflict.
    """

    def __init__(self, problem: Facts, certificate: dict[str, Any], costs: list[int]) -> None:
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
            if clash and not self._groups_bounds(_Free(problem, None), [clash])[0]:
                raise InputError("its proof that some options are impossible does not hold")
        except ValueError as error:  # The independent checker knows nothing of our errors.
            raise InputError(str(error)) from None

    def _add(self, objective: str, proof: dict[str, Any]) -> None:
        if checker.backlog_size(self._problem) and proof.keys() & {"joint", "changes"}:
            raise InputError("its proof takes all orders to be on the line, and some are deferred")
        rank, free = len(self.stated), _Free(self._problem, objective)
        sure, assuming = self._groups_bounds(free, member(proof, "groups", list, []))
        sure += self._rules_bound(free, member(proof, "rules", list, []))
        counted, on_graphs = self._changes_bounds(free, member(proof, "changes", list, []))
        sure += counted
        if "colour_runs" in proof:
            actual = checker.colour_bound(self._problem) if objective == COLOUR else 0
            sure += _as_stated(member(proof, "colour_runs", int), actual)
            free.take_colours()
        self.sure.append(sure)
        certified = sure + assuming + on_graphs + self._joint_bound(free, proof)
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

    def _joint_bound(self, free: _Free, proof: dict[str, Any]) -> int:
        total = 0
        for joint in member(proof, "joint", list, []):
            free.take_colours()
            stated, actual, counted = recomputed_joint(
                self._problem, free.objective, self._known_of_the_best(), joint, self._scale
            )
            free.take_options(counted)
            total += _as_stated(stated, actual)
        return total

    def _changes_bounds(self, free: _Free, proofs: list[Any]) -> tuple[int, int]:
        """Those by counting, and those on joint graphs."""
        totals = [0, 0]
        for proof in proofs:
            number, joint = member(proof, "rule", int), member(proof, "joint", dict, None)
            if (
                number < 0
                or number not in free.rules
                or not self._problem["rules"][number]["pairs"]
            ):
                raise InputError(f"its proof counts the changes of rule {number}, which it may not")
            free.rules.remove(number)
            rule = self._problem["rules"][number]
            if joint is None:
                cost = rule["weight"] * units_alone(self._problem, rule)
            else:
                known, limit = self._known_of_the_best(), member(proof, "run_limit", int, None)
                cost, rules, options = recomputed_changes(
                    self._problem, rule, known, joint, limit, self._scale
                )
                if not free.rules >= rules:
                    raise InputError("its proof counts a rule's cost twice")
                free.rules -= rules
                free.take_options(options)
            totals[bool(joint)] += _as_stated(member(proof, "bound", int), cost)
        return totals[0], totals[1]

    def _rules_bound(self, free: _Free, proofs: list[Any]) -> int:
        total = 0
        for proof in proofs:
            sources = _numbers(member(proof, "rules", list))
            if COLOUR_CHANGES in sources:
                raise InputError(f"its proof's group of rules {quoted(sources)} is not valid")
            free.take_group([], sources)
            terms = list(map(_numbers, member(proof, "terms", list)))
            classes = _numbers(member(proof, "classes", list, []))
            actual = counted_rule_bound(self._problem, sources, classes, terms)
            weights = (
                1 if k == POSITIONS else self._problem["rules"][k]["weight"] for k in sources
            )
            total += _as_stated(member(proof, "bound", int), min(weights, default=0) * actual)
        return total

    def _groups_bounds(self, free: _Free, groups: list[Any]) -> tuple[int, int]:
        """Those that assume nothing, and those that assume some objectives to cost nothing."""
        totals = [0, 0]
        for group in groups:
            options = [whole(j, "an option's number") for j in member(group, "options", list)]
            rules = _numbers(member(group, "rules", list, []))
            if not (options or rules) or POSITIONS in rules:
                raise InputError(f"its proof's group of options {quoted(options)} is not valid")
            free.take_group(options, rules)
            bound = self._group_bound(group, options, rules, self._kept_readers(group))
            if bound and not (rules or "kept" in group):
                self.impossible.append(set(options))
            totals["assumes" in group] += bound
        return totals[0], totals[1]

    def _kept_readers(self, group: dict[str, Any]) -> list[Reader]:
        """The batch limit is always kept. Any other rule is only if its objective costs nothing."""
        problem, known = self._problem, self._known_of_the_best()
        assumes, kept = member(group, "assumes", dict, {}), member(group, "kept", dict, {})
        for name, cost in assumes.items():
            if cost != 0 or known.get(name) != 0:
                raise InputError(f"its proof assumes that {quoted(name)} costs nothing")
        options, rules = (_numbers(member(kept, key, list, [])) for key in ("options", "rules"))
        may_keep_options = {j for name in assumes for j in options_of(problem, name)}
        may_keep_rules = _rules_of(problem, assumes) | {BATCH_LIMIT}
        if not (may_keep_options.issuperset(options) and may_keep_rules.issuperset(rules)):
            raise InputError("its proof keeps an option or a rule that a sequence may break")
        readers = [reader for j in set(options) for reader in kept_option_readers(problem, j)]
        readers += [reader for k in set(rules) for reader in rule_readers(problem, k, True)]
        return [reader._replace(is_kept=True) for reader in readers]

    def _group_bound(
        self, group: dict[str, Any], options: list[int], rules: list[int], kept: list[Reader]
    ) -> int:
        problem, stated = self._problem, member(group, "bound", int)
        if member(group, "method", str) == "counting":
            counted = sum(checker.counted_bound(problem, j) for j in options)
            if COLOUR_CHANGES in rules:
                numbers = member(member(group, "kept", dict, {}), "rules", list, [])
                limiting = (problem["rules"][k] for k in numbers if k >= 0)
                counted += max(
                    (checker.changes_under_a_rule(problem, r) for r in limiting), default=0
                )
            return _as_stated(stated, counted)
        if group in self._recomputed:  # a large graph is slow to check twice
            return max(0, stated)
        readers = [option_reader(problem, j) for j in options]
        readers += [reader for k in rules for reader in rule_readers(problem, k, False)]
        bound = recomputed_group(problem, group, readers + kept, self._scale)
        self._recomputed.append(group)
        return bound


def recomputed_group(
    problem: Facts, group: dict[str, Any], readers: list[Reader], scale: Any, defers: bool = False
) -> int:
    """What a group's multipliers prove on the state graph, provided that it states no more."""
    stated = member(group, "bound", int)
    steps = [*member(group, "sieve", list, []), member(group, "prices", list)]
    one_per_class = [int] * len(problem["classes"])
    if any(not isinstance(p, list) or [*map(type, p)] != one_per_class for p in steps):
        raise InputError("its proof needs one whole-number price for each class")
    scale = whole(scale, "the scale", 1)
    return _as_stated(
        stated, checker.lagrangian_bound(problem, readers, steps, scale, stated, defers)
    )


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

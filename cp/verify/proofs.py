"""A result's certificate: the bounds that it states, and the part of them that recomputes.

The proof for one objective is a sum of parts, each for some of its options and rules. This file
reads them from JSON that may hold anything, and sees that no cost is counted in two parts.
"""

from collections.abc import Callable, Collection
from typing import Any

from carseq.cars import whole
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from cp.verify import certificate as checker
from cp.verify.certificate import COLOUR, EMPTY, MUST, Facts, Reader, options_of
from cp.verify.joint_proofs import recomputed_changes, recomputed_joint
from cp.verify.machines import (
    BATCH_LIMIT,
    COLOUR_CHANGES,
    kept_option_readers,
    option_reader,
    rule_readers,
)
from cp.verify.rule_certificate import POSITIONS, counted_rule_bound, units_alone
from cp.verify.transport_proofs import recomputed_transport


class _Uncounted:
    """The options and rules of an objective whose cost no part of its proof has counted yet.

    For the objective None, those are all the options, and no rules. Taking one that has been
    counted is an InputError.
    """

    def __init__(self, facts: Facts, objective: str | None) -> None:
        self.objective = objective or ""
        if objective:
            self.options = set(options_of(facts, objective))
            self.rules = _rules_of(facts, [objective])
        else:
            self.options = set(range(len(facts["options"])))
            self.rules = set()
        if objective == MUST:
            self.rules.add(POSITIONS)
        if objective == COLOUR and checker.colour_weight(facts):
            self.rules.add(COLOUR_CHANGES)
        # On a day with empty places, the colour changes are made of rules.
        self._of_colours = set(self.rules) if objective == COLOUR else set()

    def take_colours(self) -> None:
        if not self.rules >= self._of_colours:
            raise InputError("its proof counts the colour changes twice")
        self.rules -= self._of_colours

    def take_options(self, options: set[int]) -> None:
        if not self.options >= options:
            raise InputError("its proof counts an option's conflicts twice")
        self.options -= options

    def take_rules(self, rules: set[int]) -> None:
        if not self.rules >= rules:
            raise InputError("its proof counts a rule's cost twice")
        self.rules -= rules

    def take_group(self, options: list[int], rules: list[int]) -> None:
        _take_listed("options", options, self.options)
        _take_listed("rules", rules, self.rules)


def _take_listed(what: str, listed: list[int], uncounted: set[int]) -> None:
    if len(set(listed)) < len(listed) or not uncounted.issuperset(listed):
        raise InputError(f"its proof's group of {what} {quoted(listed)} is not valid")
    uncounted.difference_update(listed)


def _rules_of(facts: Facts, objectives: Collection[str]) -> set[int]:
    return {k for k, rule in enumerate(facts["rules"]) if rule["objective"] in objectives}


class Proofs:
    """Recomputes the certificate of a sequence with these `costs`.

    Where a solver chose the number of empty places, the bounds up to that objective must hold for
    any number. `at_full_length` then gives the day on which such a bound for an objective is
    recomputed.

    Attributes:
        sure: For each objective by rank, the bound that assumes nothing.
        certified: Each sure bound, with what holds given the earlier objectives.
        stated: Each certified bound, or the bound that rests on CP-SAT's word if that is higher.
        impossible: The sets of options that are certified to have a conflict.

    Raises:
        InputError: If a part of the certificate is false.
    """

    def __init__(
        self,
        facts: Facts,
        certificate: dict[str, Any],
        costs: list[int],
        at_full_length: Callable[[str], Facts | None] | None = None,
    ) -> None:
        self._at_full_length = at_full_length
        self.sure: list[int] = []
        self.certified: list[int] = []
        self.stated: list[int] = []
        self.impossible: list[set[int]] = []
        self._facts = facts
        self._costs = costs
        self._scale = certificate.get("scale")
        self._recomputed_groups: list[Any] = []
        proofs = member(certificate, "objectives", dict, {})
        for name in proofs:
            if name not in facts["objectives"]:
                raise InputError(f"it has a proof for {quoted(name)}, which is no objective here")
        try:
            for objective in facts["objectives"]:
                self._add(objective, member(proofs, objective, dict, {}))
            clash = certificate.get("impossible")
            if clash:
                sure, _ = self._groups_bounds(_Uncounted(facts, None), [clash])
                if not sure:
                    raise InputError("its proof that some options are impossible does not hold")
        except ValueError as error:  # The independent checker knows nothing of our errors.
            raise InputError(str(error)) from None

    def _add(self, objective: str, proof: dict[str, Any]) -> None:
        """Adds up the parts of the next objective's proof, and appends its three bounds."""
        if checker.backlog_size(self._facts) and proof.keys() & {"joint", "changes"}:
            raise InputError("its proof takes all orders to be on the line, and some are deferred")
        rank = len(self.stated)
        is_for_any_number = bool(self._at_full_length) and EMPTY in self._facts["objectives"][rank:]
        if is_for_any_number and proof.keys() - {"transport", "cp_sat"}:
            raise InputError(f"its proof for {objective} holds for only one number of empty places")
        is_joint = "joint" in proof or any(
            "joint" in part for part in member(proof, "changes", list, []) if isinstance(part, dict)
        )
        if is_joint and not checker.colour_weight(self._facts):
            raise InputError("its proof counts colour changes as if no place were empty")
        uncounted = _Uncounted(self._facts, objective)
        sure, assuming = self._groups_bounds(uncounted, member(proof, "groups", list, []))
        sure += self._rules_bound(uncounted, member(proof, "rules", list, []))
        counted, on_graphs = self._changes_bounds(uncounted, member(proof, "changes", list, []))
        sure += counted
        if "colour_runs" in proof:
            actual = checker.colour_bound(self._facts) if objective == COLOUR else 0
            sure += _as_stated(member(proof, "colour_runs", int), actual)
            uncounted.take_colours()
        always, given_earlier = self._transport_bounds(uncounted, proof, is_for_any_number)
        sure, assuming = sure + always, assuming + given_earlier
        is_behind_empty_places = bool(self._at_full_length) and not is_for_any_number
        self.sure.append(0 if is_behind_empty_places else sure)
        certified = sure + assuming + on_graphs + self._joint_bound(uncounted, proof)
        searched = member(proof, "cp_sat", int, 0)
        if max(certified, searched) > self._costs[rank]:
            raise InputError(f"its bound on {objective} is above its own cost")
        if searched > certified and self.stated != self._costs[:rank]:
            raise InputError(f"its bound on {objective} assumes what its proof does not give")
        self.certified.append(certified)
        self.stated.append(max(certified, searched))

    def _known_of_the_best(self) -> dict[str, int]:
        """By objective, a cost that the best sequence is known not to pass.

        It costs no more than this sequence, up to and including the first objective that is open.
        """
        known = {}
        ranked = zip(self._facts["objectives"], self._costs, self.stated, strict=False)
        for name, cost, bound in ranked:
            known[name] = cost
            if bound < cost:
                break
        return known

    def _transport_bounds(
        self, uncounted: _Uncounted, proof: dict[str, Any], is_for_any_number: bool
    ) -> tuple[int, int]:
        """The sum of the bounds from transport problems that assume nothing, and that of the
        others."""
        sure = assuming = 0
        parts = member(proof, "transport", list, [])
        for part in parts:
            stated, facts = member(part, "bound", int), self._facts
            if is_for_any_number != ("unfilled_before" in part) or (
                is_for_any_number and len(parts) > 1
            ):
                raise InputError(
                    "its proof is not for the numbers of empty places that it may have"
                )
            if self._at_full_length and is_for_any_number:
                facts = self._at_full_length(uncounted.objective) or {}
                if not facts:
                    raise InputError(
                        "its proof for any number of empty places does not fit this line"
                    )
            known = self._known_of_the_best()
            actual, rules = recomputed_transport(
                facts, uncounted.objective, known, part, self._scale
            )
            if not is_for_any_number:
                uncounted.take_group([], rules)
            if part["assumes"]:
                assuming += _as_stated(stated, actual)
            else:
                sure += _as_stated(stated, actual)
        return sure, assuming

    def _joint_bound(self, uncounted: _Uncounted, proof: dict[str, Any]) -> int:
        """The sum of the bounds on joint graphs, which assume limits on earlier objectives."""
        total = 0
        for joint in member(proof, "joint", list, []):
            uncounted.take_colours()
            stated, actual, options = recomputed_joint(
                self._facts, uncounted.objective, self._known_of_the_best(), joint, self._scale
            )
            uncounted.take_options(options)
            total += _as_stated(stated, actual)
        return total

    def _changes_bounds(self, uncounted: _Uncounted, proofs: list[Any]) -> tuple[int, int]:
        """The bounds for rules that count changes: the sum of those by counting, and the sum of
        those on joint graphs."""
        by_counting = 0
        on_graphs = 0
        for proof in proofs:
            number = member(proof, "rule", int)
            joint = member(proof, "joint", dict, None)
            is_uncounted_rule = number >= 0 and number in uncounted.rules
            if not (is_uncounted_rule and self._facts["rules"][number]["pairs"]):
                raise InputError(f"its proof counts the changes of rule {number}, which it may not")
            uncounted.rules.remove(number)
            rule = self._facts["rules"][number]
            if joint is None:
                actual = rule["weight"] * units_alone(self._facts, rule)
                by_counting += _as_stated(member(proof, "bound", int), actual)
            else:
                run_limit = member(proof, "run_limit", int, None)
                actual, rules, options = recomputed_changes(
                    self._facts, rule, self._known_of_the_best(), joint, run_limit, self._scale
                )
                uncounted.take_rules(rules)
                uncounted.take_options(options)
                on_graphs += _as_stated(member(proof, "bound", int), actual)
        return by_counting, on_graphs

    def _rules_bound(self, uncounted: _Uncounted, proofs: list[Any]) -> int:
        """The sum of the bounds for rules that counting shows to be broken."""
        total = 0
        for proof in proofs:
            sources = _numbers(member(proof, "rules", list))
            if COLOUR_CHANGES in sources:
                raise InputError(f"its proof's group of rules {quoted(sources)} is not valid")
            uncounted.take_group([], sources)
            terms = [_numbers(term) for term in member(proof, "terms", list)]
            classes = _numbers(member(proof, "classes", list, []))
            units = counted_rule_bound(self._facts, sources, classes, terms)
            lightest = min(map(self._weight_of_source, sources), default=0)
            total += _as_stated(member(proof, "bound", int), lightest * units)
        return total

    def _weight_of_source(self, source: int) -> int:
        return 1 if source == POSITIONS else self._facts["rules"][source]["weight"]

    def _groups_bounds(self, uncounted: _Uncounted, groups: list[Any]) -> tuple[int, int]:
        """The bounds for groups of options and rules: the sum of those that assume nothing, and
        the sum of those that assume some objectives to cost nothing."""
        sure = 0
        assuming = 0
        for group in groups:
            options = [whole(j, "an option's number") for j in member(group, "options", list)]
            rules = _numbers(member(group, "rules", list, []))
            if not (options or rules) or POSITIONS in rules:
                raise InputError(f"its proof's group of options {quoted(options)} is not valid")
            uncounted.take_group(options, rules)
            bound = self._group_bound(group, options, rules, self._kept_readers(group))
            if bound and not rules and "kept" not in group:
                self.impossible.append(set(options))
            if "assumes" in group:
                assuming += bound
            else:
                sure += bound
        return sure, assuming

    def _kept_readers(self, group: dict[str, Any]) -> list[Reader]:
        """The automata of the options and rules that a group takes every sequence to keep.

        The batch limit is always kept. Anything else is only if its objective costs nothing.
        """
        facts = self._facts
        known = self._known_of_the_best()
        assumes = member(group, "assumes", dict, {})
        kept = member(group, "kept", dict, {})
        for name, cost in assumes.items():
            if cost != 0 or known.get(name) != 0:
                raise InputError(f"its proof assumes that {quoted(name)} costs nothing")
        options = _numbers(member(kept, "options", list, []))
        rules = _numbers(member(kept, "rules", list, []))
        may_keep_options = {j for name in assumes for j in options_of(facts, name)}
        may_keep_rules = _rules_of(facts, assumes) | {BATCH_LIMIT}
        if not (may_keep_options.issuperset(options) and may_keep_rules.issuperset(rules)):
            raise InputError("its proof keeps an option or a rule that a sequence may break")
        readers = []
        for option in set(options):
            readers += kept_option_readers(facts, option)
        for number in set(rules):
            readers += rule_readers(facts, number, is_kept=True)
        return [reader._replace(is_kept=True) for reader in readers]

    def _group_bound(
        self, group: dict[str, Any], options: list[int], rules: list[int], kept: list[Reader]
    ) -> int:
        """One group's bound, by counting or on its state graph."""
        stated = member(group, "bound", int)
        if member(group, "method", str) == "counting":
            return _as_stated(stated, self._counted_group_bound(group, options, rules))
        if group in self._recomputed_groups:  # A large graph is slow to check twice.
            return max(0, stated)
        readers = [option_reader(self._facts, option) for option in options]
        for number in rules:
            readers += rule_readers(self._facts, number, is_kept=False)
        bound = recomputed_group(self._facts, group, readers + kept, self._scale)
        self._recomputed_groups.append(group)
        return bound

    def _counted_group_bound(
        self, group: dict[str, Any], options: list[int], rules: list[int]
    ) -> int:
        facts = self._facts
        bound = sum(checker.counted_bound(facts, option) for option in options)
        if COLOUR_CHANGES in rules:
            kept = member(group, "kept", dict, {})
            kept_rules = [facts["rules"][k] for k in member(kept, "rules", list, []) if k >= 0]
            changes = (checker.changes_under_a_rule(facts, rule) for rule in kept_rules)
            bound += max(changes, default=0)
        return bound


def recomputed_group(
    facts: Facts, group: dict[str, Any], readers: list[Reader], scale: Any, defers: bool = False
) -> int:
    """What a group's multipliers prove on the state graph, provided that it states no more.

    Its `sieve` has the multipliers that drop arcs, and its `prices` those that give the bound.
    """
    stated = member(group, "bound", int)
    steps = [*member(group, "sieve", list, []), member(group, "prices", list)]
    for prices in steps:
        is_one_per_class = isinstance(prices, list) and len(prices) == len(facts["classes"])
        if not is_one_per_class or any(type(price) is not int for price in prices):
            raise InputError("its proof needs one whole-number price for each class")
    scale = whole(scale, "the scale", 1)
    actual = checker.lagrangian_bound(facts, readers, steps, scale, stated, defers)
    return _as_stated(stated, actual)


def _as_stated(stated: int, actual: int) -> int:
    """The recomputed bound, or 0 if that is higher. It is an InputError to have stated more."""
    if stated > actual:
        raise InputError(
            f"its certificate states a bound of {stated}, and recomputing gives {actual}"
        )
    return max(0, actual)


def _numbers(items: Any) -> list[int]:
    """The items, provided that they are a list of whole numbers of a sensible size."""
    if not isinstance(items, list) or any(type(n) is not int or abs(n) > 2**31 for n in items):
        raise InputError(f"its proof needs a list of whole numbers, not {quoted(items)}")
    return items

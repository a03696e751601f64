"""Lower bounds together with what proves them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

MULTIPLIER_SCALE = 1_000_000
LIMITS = -1  # among rules' numbers: the earliest and latest positions


@dataclass(frozen=True)
class GroupBound:
    """A bound on some options' cost, from a scaled Lagrange multiplier per class, or else by
    counting.

    Each list of multipliers in `filters` is one round of reduced-cost filtering, which first drops
    the arcs that no sequence below the bound can take.
    """

    options: tuple[int, ...]
    bound: int
    multipliers: tuple[int, ...] | None = None
    filters: tuple[tuple[int, ...], ...] = ()

    def to_json(self) -> dict[str, Any]:
        data = {"options": list(self.options), "bound": self.bound, "method": "counting"}
        if self.multipliers is not None:
            data |= {"method": "prices", "prices": list(self.multipliers)}
        if self.filters:
            data |= {
                "method": "sieve",
                "sieve": [list(multipliers) for multipliers in self.filters],
            }
        return data


@dataclass(frozen=True)
class JointMultipliers:
    """Scaled Lagrange multipliers: for each class, each colour's runs, and some budgets."""

    classes: tuple[int, ...]
    runs: tuple[int, ...]
    budgets: tuple[tuple[str, int], ...]

    def to_json(self) -> dict[str, Any]:
        return {
            "prices": list(self.classes),
            "run_prices": list(self.runs),
            "budget_prices": dict(self.budgets),
        }


@dataclass(frozen=True)
class Branching:
    """Two cases with a proof each: at `most` so many runs of the colour begin today, or more."""

    colour: str
    most: int
    fewer: "JointMultipliers | Branching"
    more: "JointMultipliers | Branching"

    def to_json(self) -> dict[str, Any]:
        fewer = {"most": self.most, **self.fewer.to_json()}
        more = {"least": self.most + 1, **self.more.to_json()}
        return {"colour": self.colour, "branches": [fewer, more]}


@dataclass(frozen=True)
class JointBound:
    """A bound for the sequences whose earlier objectives are no higher than it `assumes`.

    It bounds the colour changes, or the cost of its own among the `options`. Its graph has those,
    the `rules`, the colours, and runs up to `longest_run`. An assumed objective without a
    multiplier for its budget is part of the state. Every leaf of the `tree` proves the bound for
    its case. Rules on some positions take part with their `series` of spans, each after the
    rule's number.
    """

    bound: int
    assumes: tuple[tuple[str, int], ...]
    options: tuple[int, ...]
    rules: tuple[int, ...]
    longest_run: int
    tree: JointMultipliers | Branching
    series: tuple[tuple[int, ...], ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {
            "bound": self.bound,
            "assumes": dict(self.assumes),
            "longest_run": self.longest_run,
            "options": list(self.options),
            "rules": list(self.rules),
            **({"series": list(map(list, self.series))} if self.series else {}),
            **self.tree.to_json(),
        }


@dataclass(frozen=True)
class RuleBound:
    """Rules that counting shows to cost at least `bound`, and in words `why`.

    Each term (source, start, stop, sign) limits how many cars of the `classes` a span holds: from
    above for the sign 1, and from below for -1. Its source is a rule's number, or LIMITS. Without
    terms, it is one rule that cannot be met alone, or two precedences that contradict each other.
    """

    rules: tuple[int, ...]
    bound: int
    why: str
    classes: tuple[int, ...] = ()
    terms: tuple[tuple[int, int, int, int], ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {
            "rules": list(self.rules),
            "bound": self.bound,
            "why": self.why,
            "classes": list(self.classes),
            "terms": [list(term) for term in self.terms],
        }


@dataclass(frozen=True)
class ChangesBound:
    """On the cost of one rule's changes. It is by counting the values, or else by a `joint` graph
    in which they stand for colours. There the rule `run_limit` may stand for the batch limit.

    A graph may also count the cost of the objective's other `rules` and `options`.
    """

    rule: int
    bound: int
    joint: JointBound | None = None
    run_limit: int | None = None
    rules: frozenset[int] = frozenset()
    options: frozenset[int] = frozenset()

    def to_json(self) -> dict[str, Any]:
        graph = {"joint": self.joint.to_json(), "run_limit": self.run_limit} if self.joint else {}
        return {"rule": self.rule, "bound": self.bound, **graph}


@dataclass(frozen=True)
class Proof:
    """What is known of one objective's minimum."""

    groups: tuple[GroupBound, ...] = ()  # disjoint, so their bounds add up
    colour_runs: int = 0
    searched: int = 0  # rests on CP-SAT's word, given the optimum of the objectives before
    rules: tuple[RuleBound, ...] = ()  # disjoint too
    joint: tuple[JointBound, ...] = ()  # these count disjoint options too
    changes: tuple[ChangesBound, ...] = ()  # on other rules and options again

    @property
    def unconditional(self) -> "Proof":
        """The part that assumes nothing of the other objectives."""
        counted = tuple(part for part in self.changes if not part.joint)
        return replace(self, searched=0, joint=(), changes=counted)

    @property
    def sure(self) -> int:
        return self.unconditional.certified

    @property
    def certified(self) -> int:
        parts: tuple[Any, ...] = (*self.groups, *self.rules, *self.joint, *self.changes)
        return sum(part.bound for part in parts) + self.colour_runs

    @property
    def bound(self) -> int:
        return max(self.certified, self.searched)

    def merged(self, other: "Proof") -> "Proof":
        stronger = max(
            self, other, key=lambda proof: replace(proof, rules=(), changes=()).certified
        )
        searched = max(self.searched, other.searched)
        rest = replace(stronger, searched=searched, rules=self.rules or other.rules)
        changes = sorted((*self.changes, *other.changes), key=lambda part: -part.bound)
        alone = [part for part in changes if not part.rules | part.options]
        choices = (rest._with(parts) for parts in (alone, self.changes, changes))
        return max(*choices, replace(self, searched=searched), key=lambda proof: proof.certified)

    def _with(self, changes: Iterable[ChangesBound]) -> "Proof":
        """With those bounds on changes that count nothing twice, the earlier ones first. Its other
        parts give way to them."""
        taken, rules, options = [], set[int](), set[int]()
        for part in changes:
            if rules.isdisjoint({part.rule, *part.rules}) and options.isdisjoint(part.options):
                taken.append(part)
                rules, options = rules | {part.rule, *part.rules}, options | part.options
        return replace(
            self,
            groups=tuple(group for group in self.groups if options.isdisjoint(group.options)),
            joint=tuple(joint for joint in self.joint if options.isdisjoint(joint.options)),
            rules=tuple(clash for clash in self.rules if rules.isdisjoint(clash.rules)),
            changes=tuple(taken),
        )

    def to_json(self) -> dict[str, Any]:
        parts = {
            "groups": [group.to_json() for group in self.groups if group.bound],
            "rules": [rules.to_json() for rules in self.rules],
            "joint": [joint.to_json() for joint in self.joint],
            "changes": [changes.to_json() for changes in self.changes],
            "colour_runs": self.colour_runs,
            "cp_sat": self.searched if self.searched > self.certified else 0,
        }
        return {name: part for name, part in parts.items() if part}


def certificate_of(proofs: Mapping[str, Proof]) -> dict[str, Any]:
    objectives = {objective: proof.to_json() for objective, proof in proofs.items()}
    return {"scale": MULTIPLIER_SCALE, "objectives": objectives}


def sure_part(certificate: Mapping[str, Any], objective: str, bound: int) -> int:
    """As `Proof.sure`, for an objective's bound in a certificate's JSON."""
    proof = certificate.get("objectives", {}).get(objective, {})
    counted = [part for part in proof.get("changes", ()) if "joint" not in part]
    if not proof.keys() & {"joint", "cp_sat"} and len(counted) == len(proof.get("changes", ())):
        return bound
    parts = (*proof.get("groups", ()), *proof.get("rules", ()), *counted)
    return sum(part["bound"] for part in parts) + proof.get("colour_runs", 0)

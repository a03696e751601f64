"""Lower bounds together with what proves them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

MULTIPLIER_SCALE = 1_000_000
# These stand among the numbers of a day's rules, for what its cars bring with them.
LIMITS = -1  # the earliest and latest positions
COLOUR_CHANGES = -2
BATCH_LIMIT = -3


class CostSource(NamedTuple):
    """A source of cost, by the number of its option or of its rule. Bounds add up if no source
    counts in two of them."""

    is_rule: bool
    number: int


COLOURS = CostSource(True, COLOUR_CHANGES)


def sources(options: Iterable[int] = (), rules: Iterable[int] = ()) -> frozenset[CostSource]:
    """Those of the options and the rules with these numbers."""
    return frozenset(
        [*(CostSource(False, j) for j in options), *(CostSource(True, k) for k in rules)]
    )


@dataclass(frozen=True)
class GroupBound:
    """A bound on the cost of some options and rules, from a scaled Lagrange multiplier per class,
    or else by counting.

    Each list of multipliers in `filters` is one round of reduced-cost filtering, which first drops
    the arcs that no sequence below the bound can take. The bound holds for the sequences that break
    none of the `kept` options and rules. So it `assumes` that their objectives cost nothing.
    """

    options: tuple[int, ...]
    bound: int
    multipliers: tuple[int, ...] | None = None
    filters: tuple[tuple[int, ...], ...] = ()
    rules: tuple[int, ...] = ()
    kept: tuple[CostSource, ...] = ()
    assumes: tuple[str, ...] = ()

    @property
    def counted(self) -> frozenset[CostSource]:
        return sources(self.options, self.rules)

    @property
    def is_of_options_alone(self) -> bool:
        return not self.rules and not self.kept

    def to_json(self) -> dict[str, Any]:
        data: dict[str, Any] = {"options": list(self.options)}
        if self.rules:
            data["rules"] = list(self.rules)
        if self.kept:
            data["kept"] = {
                "options": [source.number for source in self.kept if not source.is_rule],
                "rules": [source.number for source in self.kept if source.is_rule],
            }
        if self.assumes:
            data["assumes"] = dict.fromkeys(self.assumes, 0)
        data |= {"bound": self.bound, "method": "counting"}
        if self.multipliers is not None:
            data |= {"method": "prices", "prices": list(self.multipliers)}
        if self.filters:
            data |= {"method": "sieve", "sieve": list(map(list, self.filters))}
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
    rule's number. It is the cost of the `counted` sources that it bounds.
    """

    bound: int
    assumes: tuple[tuple[str, int], ...]
    options: tuple[int, ...]
    rules: tuple[int, ...]
    longest_run: int
    tree: JointMultipliers | Branching
    series: tuple[tuple[int, ...], ...] = ()
    counted: frozenset[CostSource] = frozenset()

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

    @property
    def counted(self) -> frozenset[CostSource]:
        return sources(rules=self.rules)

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

    @property
    def counted(self) -> frozenset[CostSource]:
        return sources(self.options, [self.rule, *self.rules])

    def to_json(self) -> dict[str, Any]:
        graph = {"joint": self.joint.to_json(), "run_limit": self.run_limit} if self.joint else {}
        return {"rule": self.rule, "bound": self.bound, **graph}


class _ColourRuns(NamedTuple):
    bound: int
    counted: frozenset[CostSource] = frozenset([COLOURS])


Part = GroupBound | RuleBound | JointBound | ChangesBound | _ColourRuns


@dataclass(frozen=True)
class Proof:
    """What is known of one objective's minimum. No source of cost counts in two of its parts, so
    their bounds add up."""

    groups: tuple[GroupBound, ...] = ()
    colour_runs: int = 0
    searched: int = 0  # rests on CP-SAT's word, given the optimum of the objectives before
    rules: tuple[RuleBound, ...] = ()
    joint: tuple[JointBound, ...] = ()
    changes: tuple[ChangesBound, ...] = ()

    @classmethod
    def of(cls, parts: Iterable[Part]) -> "Proof":
        """Takes each part in turn, unless it counts something that an earlier one does."""
        taken, counted = list[Part](), set[CostSource]()
        for part in parts:
            if part.bound and counted.isdisjoint(part.counted):
                taken.append(part)
                counted |= part.counted
        return cls(
            groups=tuple(part for part in taken if isinstance(part, GroupBound)),
            colour_runs=sum(part.bound for part in taken if isinstance(part, _ColourRuns)),
            rules=tuple(part for part in taken if isinstance(part, RuleBound)),
            joint=tuple(part for part in taken if isinstance(part, JointBound)),
            changes=tuple(part for part in taken if isinstance(part, ChangesBound)),
        )

    @classmethod
    def best_of(cls, parts: Sequence[Part]) -> "Proof":
        """A good choice among parts that may overlap. On a tie, earlier ones are preferred."""
        by_size = sorted(parts, key=lambda part: -part.bound)
        by_density = sorted(by_size, key=lambda part: -part.bound / max(1, len(part.counted)))
        choices = map(cls.of, (parts, by_size, by_density, parts[::-1]))
        return max(choices, key=lambda proof: proof.certified)

    @property
    def parts(self) -> list[Part]:
        runs = _ColourRuns(self.colour_runs)
        return [*self.rules, *self.changes, *self.groups, *self.joint, runs]

    @property
    def unconditional(self) -> "Proof":
        """The part that assumes nothing of the other objectives."""
        groups = tuple(group for group in self.groups if not group.assumes)
        return replace(self.without_searches, groups=groups)

    @property
    def without_searches(self) -> "Proof":
        """The part that rests on no search's word: neither for its own objective, nor for what the
        earlier ones cost at best. So it holds whatever restrictions those searches had."""
        counted = tuple(part for part in self.changes if not part.joint)
        return replace(self, searched=0, joint=(), changes=counted)

    @property
    def sure(self) -> int:
        return self.unconditional.certified

    @property
    def certified(self) -> int:
        return sum(part.bound for part in self.parts)

    @property
    def bound(self) -> int:
        return max(self.certified, self.searched)

    def merged(self, other: "Proof") -> "Proof":
        """It is at least as strong as either."""
        best = Proof.best_of([*self.parts, *other.parts])
        return replace(best, searched=max(self.searched, other.searched))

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
    changes, groups = proof.get("changes", ()), proof.get("groups", ())
    sure = [part for part in (*changes, *groups) if not part.keys() & {"joint", "assumes"}]
    if not proof.keys() & {"joint", "cp_sat"} and len(sure) == len(changes) + len(groups):
        return bound
    parts = (*sure, *proof.get("rules", ()))
    return sum(part["bound"] for part in parts) + proof.get("colour_runs", 0)

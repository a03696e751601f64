"""Lower bounds together with what proves them.

An objective's `Proof` is a sum of *parts*. Each part bounds the cost of some options and rules, and
holds the data from which `cp.check` can work that bound out again. The *certificate* is the JSON of
all objectives' proofs. docs/proofs.md explains the methods.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

MULTIPLIER_SCALE = 1_000_000  # Lagrange multipliers are whole numbers of millionths.
# A proof names a rule by its number. These costs and limits come from no rule, but are named
# in the same way, by a negative number.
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
    """The sources of cost for the options and the rules with these numbers."""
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
        """The sources whose cost this part bounds."""
        return sources(self.options, self.rules)

    @property
    def is_of_options_alone(self) -> bool:
        """Whether the bound counts no rule, and keeps no option or rule unbroken."""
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
    """The scaled Lagrange multipliers that prove one case of a `JointBound`.

    There is one for each class's demand, and one for each colour's number of runs. A *budget* is
    the cost that an earlier objective is assumed not to pass, and goes by that objective's name.
    """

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

    It is proved on a *joint graph*, whose states follow the colours and some ratios together.

    Attributes:
        bound: The least cost of the `counted` sources.
        assumes: Each earlier objective, with the cost that it does not pass. One that has no
            multiplier for its budget is part of the graph's state.
        options: The numbers of the options in the graph.
        rules: The numbers of the rules in the graph.
        longest_run: The length up to which the graph counts a run of one colour.
        tree: The cases of the proof. Every leaf proves the bound for its own case.
        series: For rules that hold on only some positions: a rule's number, followed by the
            fields of one `Series` of its spans.
        counted: What is bounded: the colour changes, or the objective's own options and rules.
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
        data: dict[str, Any] = {
            "bound": self.bound,
            "assumes": dict(self.assumes),
            "longest_run": self.longest_run,
            "options": list(self.options),
            "rules": list(self.rules),
        }
        if self.series:
            data["series"] = list(map(list, self.series))
        return data | self.tree.to_json()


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
        """The sources whose cost this part bounds."""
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
    """A bound on the cost of a rule that counts the changes of a column's value.

    It is proved by counting the values, or else by a `joint` graph in which the values stand for
    colours. In that graph, the rule with the number `run_limit` may stand for the batch limit.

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
        """The sources whose cost this part bounds."""
        return sources(self.options, [self.rule, *self.rules])

    def to_json(self) -> dict[str, Any]:
        data: dict[str, Any] = {"rule": self.rule, "bound": self.bound}
        if self.joint:
            data["joint"] = self.joint.to_json()
            data["run_limit"] = self.run_limit
        return data


@dataclass(frozen=True)
class TransportBound:
    """A bound from the scaled prices of a transport problem, in which each order goes to a stretch.

    Attributes:
        bound: The least cost of the `own_rules`.
        rules: The numbers of all the rules that it takes in: those, and some of earlier objectives.
        assumes: For some earlier objectives: the name, the most that a plan costs there, and its
            price.
        borders: The positions at which the stretches begin, and then the line's end.
        place_prices: The price of a place in each stretch.
        quotas: For each priced quota: its rule, its start, its stop and its price.
        unfilled_before: For a bound that holds for any number of empty places, the position before
            which an unfilled place costs a unit. None for any other bound.
    """

    bound: int
    rules: tuple[int, ...]
    own_rules: tuple[int, ...]
    assumes: tuple[tuple[str, int, int], ...]
    borders: tuple[int, ...]
    place_prices: tuple[int, ...]
    quotas: tuple[tuple[int, int, int, int], ...]
    unfilled_before: int | None = None

    @property
    def counted(self) -> frozenset[CostSource]:
        return sources(rules=self.own_rules)

    @property
    def assumed(self) -> dict[str, int]:
        """The most that it takes a plan to cost in each of some earlier objectives."""
        return {name: most for name, most, _ in self.assumes}

    def to_json(self) -> dict[str, Any]:
        data = {
            "bound": self.bound,
            "rules": list(self.rules),
            "assumes": self.assumed,
            "budget_prices": {name: price for name, _, price in self.assumes},
            "borders": list(self.borders),
            "place_prices": list(self.place_prices),
            "quotas": list(map(list, self.quotas)),
        }
        if self.unfilled_before is not None:
            data["unfilled_before"] = self.unfilled_before
        return data


class _ColourRuns(NamedTuple):
    """A proof's `colour_runs` in the shape of its other parts."""

    bound: int
    rules: tuple[int, ...]

    @property
    def counted(self) -> frozenset[CostSource]:
        return sources(rules=self.rules) | {COLOURS}


Part = GroupBound | RuleBound | JointBound | ChangesBound | TransportBound | _ColourRuns


@dataclass(frozen=True)
class Proof:
    """What is known of one objective's minimum.

    No source of cost counts in two of its parts, so their bounds add up.

    Attributes:
        groups: Bounds on groups of options and rules.
        colour_runs: A bound on the cost of colour changes, from counting each colour's runs.
        searched: A bound on the whole objective that rests on CP-SAT's word, given the optimum of
            the earlier objectives. It is no part, and nothing is added to it.
        rules: Bounds on rules, from counting cars.
        joint: Bounds from joint graphs.
        changes: Bounds on rules that count changes.
        transport: Bounds on dates and quotas, from the transport problem.
        colour_rules: The rules that `colour_runs` counts too. On a day with empty places, the
            colour changes are made of such rules.
    """

    groups: tuple[GroupBound, ...] = ()
    colour_runs: int = 0
    searched: int = 0
    rules: tuple[RuleBound, ...] = ()
    joint: tuple[JointBound, ...] = ()
    changes: tuple[ChangesBound, ...] = ()
    transport: tuple[TransportBound, ...] = ()
    colour_rules: tuple[int, ...] = ()

    @classmethod
    def of(cls, parts: Iterable[Part]) -> "Proof":
        """Takes each part in turn, unless it counts something that an earlier one does."""
        taken: list[Part] = []
        counted: set[CostSource] = set()
        for part in parts:
            if part.bound and counted.isdisjoint(part.counted):
                taken.append(part)
                counted |= part.counted
        runs = next((part for part in taken if isinstance(part, _ColourRuns)), _ColourRuns(0, ()))
        return cls(
            groups=tuple(part for part in taken if isinstance(part, GroupBound)),
            colour_runs=runs.bound,
            colour_rules=runs.rules,
            rules=tuple(part for part in taken if isinstance(part, RuleBound)),
            joint=tuple(part for part in taken if isinstance(part, JointBound)),
            changes=tuple(part for part in taken if isinstance(part, ChangesBound)),
            transport=tuple(part for part in taken if isinstance(part, TransportBound)),
        )

    @classmethod
    def best_of(cls, parts: Sequence[Part]) -> "Proof":
        """A good choice among parts that may overlap. On a tie, earlier ones are preferred.

        It takes the parts greedily, ranked in four ways, and keeps the best outcome. A part's
        density is its bound for each source that it counts.
        """
        by_size = sorted(parts, key=lambda part: -part.bound)
        by_density = sorted(by_size, key=lambda part: -part.bound / max(1, len(part.counted)))
        choices = map(cls.of, (parts, by_size, by_density, parts[::-1]))
        return max(choices, key=lambda proof: proof.certified)

    @property
    def parts(self) -> list[Part]:
        """All the parts whose bounds add up to `certified`."""
        runs = _ColourRuns(self.colour_runs, self.colour_rules)
        return [*self.rules, *self.changes, *self.groups, *self.joint, *self.transport, runs]

    @property
    def unconditional(self) -> "Proof":
        """The proof with only those parts that assume nothing of the other objectives."""
        groups = tuple(group for group in self.groups if not group.assumes)
        transport = tuple(part for part in self.transport if not part.assumes)
        return replace(self.without_searches, groups=groups, transport=transport)

    @property
    def without_searches(self) -> "Proof":
        """The proof with only those parts that rest on no search's word.

        They trust a search neither for their own objective, nor for what the earlier objectives
        cost at best. So they hold whatever restrictions those searches had.
        """
        by_counting = tuple(part for part in self.changes if not part.joint)
        transport = tuple(part for part in self.transport if not any(part.assumed.values()))
        return replace(self, searched=0, joint=(), changes=by_counting, transport=transport)

    @property
    def sure(self) -> int:
        """The bound that holds for any sequence, whatever it costs in the other objectives."""
        return self.unconditional.certified

    @property
    def certified(self) -> int:
        """The bound that the parts prove, which can be checked without a search."""
        return sum(part.bound for part in self.parts)

    @property
    def bound(self) -> int:
        """The best bound that is known, with or without a certificate."""
        return max(self.certified, self.searched)

    def merged(self, other: "Proof") -> "Proof":
        """A proof from the parts of both, which is at least as strong as either."""
        best = Proof.best_of([*self.parts, *other.parts])
        return replace(best, searched=max(self.searched, other.searched))

    def to_json(self) -> dict[str, Any]:
        parts = {
            "groups": [group.to_json() for group in self.groups if group.bound],
            "rules": [rules.to_json() for rules in self.rules],
            "joint": [joint.to_json() for joint in self.joint],
            "changes": [changes.to_json() for changes in self.changes],
            "transport": [part.to_json() for part in self.transport],
            "colour_runs": self.colour_runs,
            "cp_sat": self.searched if self.searched > self.certified else 0,
        }
        return {name: part for name, part in parts.items() if part}


def certificate_of(proofs: Mapping[str, Proof]) -> dict[str, Any]:
    """The JSON of the objectives' proofs, as a result holds it."""
    objectives = {objective: proof.to_json() for objective, proof in proofs.items()}
    return {"scale": MULTIPLIER_SCALE, "objectives": objectives}


def sure_part(certificate: Mapping[str, Any], objective: str, bound: int) -> int:
    """How much of an objective's `bound` holds for any sequence, by the certificate's JSON.

    It is what `Proof.sure` gives, for a result that no longer has its `Proof`.
    """
    proof = certificate.get("objectives", {}).get(objective, {})
    parts = [*proof.get("changes", ()), *proof.get("groups", ()), *proof.get("transport", ())]
    sure_parts = [part for part in parts if "joint" not in part and not part.get("assumes")]
    rests_on_a_search = "joint" in proof or "cp_sat" in proof
    if not rests_on_a_search and len(sure_parts) == len(parts):
        return bound
    sure_parts += proof.get("rules", ())
    return sum(part["bound"] for part in sure_parts) + proof.get("colour_runs", 0)

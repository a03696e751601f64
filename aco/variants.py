"""The colonies, each a composition of parts."""

from dataclasses import Field, dataclass, field, replace
from typing import Any

from aco import parts
from aco.parts.custom import is_custom, require_all_called
from aco.parts.heuristics import FunctionHeuristic
from aco.parts.parameters import Parameters, has_a_range, parameter
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.names import nearest
from carseq.paint import colour_objective

# The fields of a variant that hold its parts, each with the class of those parts.
_PARTS = {
    "trail": parts.Trail,
    "transition": parts.Transition,
    "update": parts.UpdateRule,
    "schedule": parts.Schedule,
    "construction": parts.Construction,
    "polish": parts.Polish,
    "heuristic": parts.Heuristic,
}
_MAY_BE_NONE = ("polish", "heuristic")
# The transitions that the thesis only reviews. They are compiled in `aco/ants/variations.py`.
_VARIED = (
    parts.OpenTransition | parts.QTransition | parts.AdditiveTransition | parts.LookAheadTransition
)

# The largest instances that a colony takes. Higher limits let in those that need more memory or
# time than is reasonable.
MOST_CLASSES = 5_000  # A trail has an entry for each pair of classes.
MOST_POSITION_PAIRS = 30_000_000  # Cars times classes, for a trail on positions: 120 MB.
MOST_BATCH_PAIRS = 5_000_000  # Cars times classes, for the ants that build batches.


@dataclass(frozen=True)
class Variant(Parameters):
    """A colony, composed of parts. A part that is not given is that of the thesis's first colony.

    Args:
        name: What results call it.
        trail: What the pheromone is laid on.
        transition: How an ant chooses its next car.
        update: How the trail changes after each cycle.
        schedule: The exponents of that choice, cycle by cycle.
        construction: Where an ant puts the car.
        polish: The local search that follows, if any.
        ants: How many ants build in each cycle.
        cycles: The cycle limit.
        heuristic: Your own measure of how good each class looks, in place of its difficulty: a
            `Heuristic`, or a function of the `Step`.

    Raises:
        InputError: If a number is out of range, the parts do not go together, or one has a method
            that would never be called.
    """

    name: str
    trail: parts.Trail = field(default_factory=parts.PairTrail)
    transition: parts.Transition = field(default_factory=parts.Transition)
    update: parts.UpdateRule = field(default_factory=parts.CycleBest)
    schedule: parts.Schedule = field(default_factory=parts.FixedExponents)
    construction: parts.Construction = field(default_factory=parts.Sequential)
    polish: parts.Polish | None = None
    ants: int = parameter(15, 1, 1000, "how many ants build in each cycle")
    cycles: int = parameter(1000, 1, 10**9, "the cycle limit")
    heuristic: parts.Heuristic | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if callable(self.heuristic) and not isinstance(self.heuristic, type | parts.Heuristic):
            object.__setattr__(self, "heuristic", FunctionHeuristic(self.heuristic))
        self._require_parts_of_the_right_classes()
        for owner in self.owners:
            require_all_called(owner)
        self._require_parts_that_fit()
        if self.heuristic:
            self._require_a_use_for(self.heuristic)

    def _require_parts_of_the_right_classes(self) -> None:
        for role, part_class in _PARTS.items():
            part = getattr(self, role)
            if isinstance(part, type):
                raise InputError(f"the {role} is a class: write {part.__name__}() to make the part")
            if not isinstance(part, part_class) and not (part is None and role in _MAY_BE_NONE):
                wanted = f"aco.parts.{part_class.__name__}"
                raise InputError(f"the {role} must be an {wanted}, not {quoted(part)}")

    def _require_a_use_for(self, heuristic: parts.Heuristic) -> None:
        heuristic._call()
        if not isinstance(self.construction, parts.Sequential | parts.Mixed | parts.Revising):
            raise InputError(
                f"the ants of {type(self.construction).__name__} would never ask a heuristic: it "
                "goes with the constructions Sequential, Mixed and Revising"
            )
        if isinstance(self.transition, parts.StaticTransition):
            raise InputError("a StaticTransition would never ask a heuristic: use OpenTransition")

    def _require_parts_that_fit(self) -> None:
        if self.needs_chart != isinstance(self.trail, parts.ArcTrail):
            raise InputError("an ArcTrail and the construction OnGraph go only with each other")
        if self.builds_batches != isinstance(self.trail, parts.BatchTrail):
            raise InputError("a BatchTrail and the construction ByBatches go only with each other")
        is_by_position = isinstance(self.trail, parts.PositionTrail)
        is_swapping = isinstance(self.construction, parts.Swapping)
        if is_swapping and type(self.trail) is not parts.PositionTrail:
            raise InputError("the construction Swapping needs a PositionTrail")
        if not isinstance(self.construction, parts.Sequential):
            if is_by_position and not is_swapping:
                raise InputError("a trail on positions goes only with Sequential or Swapping")
            if isinstance(self.transition, _VARIED):
                raise InputError(f"{type(self.transition).__name__} goes only with Sequential")

    @property
    def owners(self) -> list[Parameters]:
        """Whatever has parameters: the variant itself, and its parts."""
        return [self, *self._parts.values()]

    @property
    def _parts(self) -> dict[str, Parameters]:
        """The parts that the variant has, by the names of their fields."""
        return {name: getattr(self, name) for name in _PARTS if getattr(self, name)}

    def specs(self) -> list[Field]:
        return [spec for spec in super().specs() if spec.name != "name" and spec.name not in _PARTS]

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each parameter, of the variant and of its parts."""
        values = {}
        for name, (role, field_name) in self._parameter_fields().items():
            values[name] = getattr(getattr(self, role) if role else self, field_name)
        return values

    def _parameter_fields(self) -> dict[str, tuple[str, str]]:
        """For each parameter, the role of its part (empty for the variant's own) and its field.

        Where two fields have one name, one with a range keeps it, and else the first. The other's
        is prefixed with its role, as in `update_alpha`.
        """
        specs = []
        for role, owner in {"": self, **self._parts}.items():
            specs += [(role, spec) for spec in owner.specs()]
        keepers: dict[str, str] = {}
        for role, spec in sorted(specs, key=lambda pair: not has_a_range(pair[1])):
            keepers.setdefault(spec.name, role)
        found = {}
        for role, spec in specs:
            name = spec.name if keepers[spec.name] == role else f"{role}_{spec.name}"
            found[name] = role, spec.name
        return found

    @property
    def has_custom_parts(self) -> bool:
        """Whether any of its code is a user's own."""
        return self.heuristic is not None or any(map(is_custom, self.owners))

    @property
    def needs_guide(self) -> bool:
        """Whether the ants need tables from the exact side: a guide, or a chart in its place."""
        return isinstance(self.transition, parts.GuidedTransition) or self.needs_chart

    @property
    def needs_chart(self) -> bool:
        """Whether the ants walk the chart, which is the state graph as `cp.chart` makes it."""
        return isinstance(self.construction, parts.OnGraph)

    @property
    def builds_batches(self) -> bool:
        """Whether the ants add whole batches of a colour."""
        return isinstance(self.construction, parts.ByBatches)

    @property
    def is_varied(self) -> bool:
        """Whether the ants choose their next car in another way than the thesis's own do."""
        return isinstance(self.transition, _VARIED) or isinstance(self.trail, parts.PositionTrail)

    def with_parameters(self, **values: Any) -> "Variant":
        """A copy of the variant with other values for some parameters, its parts' included."""
        unknown = [name for name in values if name not in self.parameters]
        if unknown:
            known = ", ".join(self.parameters)
            raise InputError(f"{self.name} has no parameter {quoted(unknown[0])}; it has {known}")

        by_role: dict[str, dict[str, Any]] = {}
        for name, (role, field_name) in self._parameter_fields().items():
            if name in values:
                by_role.setdefault(role, {})[field_name] = values[name]
        changed = by_role.pop("", {})
        for role, own_values in by_role.items():
            changed[role] = replace(getattr(self, role), **own_values)
        return replace(self, **changed)

    def obstacle(self, instance: Instance) -> str | None:
        """Why the variant cannot apply to the instance, if it cannot."""
        goes_back = isinstance(self.construction, parts.Dynamic | parts.Revising)
        pairs = instance.cars * len(instance.classes)  # of a position and a class
        if len(instance.classes) > MOST_CLASSES:
            return f"a colony takes at most {MOST_CLASSES:,} classes, and {instance.name} has more"
        if goes_back and instance.minds_colours:
            cause = "it puts cars among those placed, which would split colour batches"
        elif goes_back and instance.has_rules:
            cause = "it knows no rules but ratios"
        elif self.builds_batches and not colour_objective(instance):
            cause = "it builds batches of a colour, and no objective counts colour changes"
        elif self.builds_batches and pairs > MOST_BATCH_PAIRS:
            cause = "fitting its weights would take too long on a day of this size"
        elif isinstance(self.trail, parts.PositionTrail) and pairs > MOST_POSITION_PAIRS:
            cause = "a trail for each position and class would not fit in memory"
        else:
            return None
        return f"{self.name} cannot apply to {instance.name}: {cause}. Use aco-3d or aco-0+"


# The thesis's variants that others are made from.
_ACO_0 = Variant("aco-0")
_ACO_3D = Variant("aco-3d", parts.LayeredTrail(), schedule=parts.FixedExponents(alpha=4))
_ACO_EV = Variant("aco-ev", parts.LayeredTrail(), schedule=parts.VaryingExponents())
_ACO_M = replace(_ACO_EV, name="aco-m", construction=parts.Mixed())
# An ant with this transition always draws in proportion, and makes no local update.
_PROPORTIONAL = parts.Transition(q0=0, rho_local=1)

VARIANTS: dict[str, Variant] = {
    variant.name: variant
    for variant in (
        # The thesis's own colonies.
        _ACO_0,
        Variant("aco-h", parts.HorizonTrail()),
        _ACO_3D,
        _ACO_EV,
        replace(_ACO_EV, name="aco-cd", construction=parts.Dynamic()),
        _ACO_M,
        replace(_ACO_3D, name="aco-r", construction=parts.Revising()),
        replace(_ACO_0, name="aco-0+", polish=parts.Polish()),
        replace(_ACO_M, name="aco-m+", polish=parts.Polish()),
        # The colonies that the thesis reviews.
        Variant("as", transition=_PROPORTIONAL, update=parts.AllAnts(rho_global=0.5)),
        Variant("acs", update=parts.GlobalBest()),
        Variant("mmas", parts.PairTrail(tau0=4), _PROPORTIONAL, parts.MaxMin()),
        Variant("rank", transition=_PROPORTIONAL, update=parts.Ranked(rho_global=0.5)),
        Variant("paco", transition=parts.Transition(rho_local=1), update=parts.Population()),
        Variant(
            "ant-p",
            parts.PairTrail(tau0=4),
            parts.StaticTransition(q0=0, rho_local=1),
            parts.MaxMin(),
            parts.FixedExponents(beta=20, delta=4),
            cycles=5000,
        ),
        Variant("ant-q", transition=parts.QTransition(), update=parts.GlobalBest()),
        Variant(
            "fant",
            parts.PositionTrail(tau0=1),
            parts.OpenTransition(q0=0, rho_local=1),
            parts.Reinforcing(),
            parts.FixedExponents(beta=0, delta=0),
            polish=parts.PolishEach(moves_per_car=1000),
            ants=1,
        ),
        Variant(
            "has-qap",
            parts.PositionTrail(),
            parts.Transition(rho_local=1),
            parts.Erasing(rho_global=0.9),
            parts.FixedExponents(beta=0, delta=0),
            parts.Swapping(),
            parts.PolishEach(moves_per_car=1000),
            ants=5,
        ),
        Variant("additive", transition=parts.AdditiveTransition()),
        Variant("look-ahead", transition=parts.LookAheadTransition()),
        Variant("summation", parts.SummedTrail()),
        Variant("greedy", update=parts.NoUpdate(), schedule=parts.FixedExponents(alpha=0)),
        # Our colonies, which rest on the exact side or its methods.
        Variant("guided", parts.LayeredTrail(), parts.GuidedTransition()),
        Variant(
            "graph",
            parts.ArcTrail(tau0=0.1),
            _PROPORTIONAL,
            parts.CycleBest(),
            parts.FixedExponents(alpha=2, beta=3, delta=20),
            parts.OnGraph(),
        ),
        Variant(
            "batches",
            parts.BatchTrail(tau0=0.1),
            update=parts.CycleBest(rho_global=0.8),
            construction=parts.ByBatches(),
            polish=parts.Polish(moves_per_car=20_000),
            ants=60,
        ),
    )
}


def resolve(variant: "str | Variant") -> Variant:
    """The variant itself, or the one of that name. An unknown name raises an InputError."""
    if isinstance(variant, Variant):
        return variant
    name = str(variant).strip().casefold()
    if name not in VARIANTS:
        hint = nearest(name, VARIANTS) or f": use {', '.join(VARIANTS)}"
        raise InputError(f"unknown variant {quoted(variant)}{hint}")
    return VARIANTS[name]

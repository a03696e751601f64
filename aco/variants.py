"""The colonies, each a composition of parts."""

from dataclasses import dataclass, field, replace

from aco import parts
from aco.parts.parameters import Parameters, parameter
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.names import nearest
from carseq.paint import colour_objective

# The fields of a variant that hold its parts.
_PARTS = ("trail", "transition", "update", "schedule", "construction", "polish")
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

    Raises:
        InputError: If a number is out of range, or the parts do not go together.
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

    def __post_init__(self) -> None:
        super().__post_init__()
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

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter, of the variant and of its parts."""
        values = {}
        for owner in self.owners:
            for spec in owner.specs():
                values[spec.name] = getattr(owner, spec.name)
        return values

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

    def with_parameters(self, **values: float) -> "Variant":
        """A copy of the variant with other values for some parameters, its parts' included."""
        unknown = [name for name in values if name not in self.parameters]
        if unknown:
            known = ", ".join(self.parameters)
            raise InputError(f"{self.name} has no parameter {quoted(unknown[0])}; it has {known}")

        def values_for(owner: Parameters) -> dict:
            return {spec.name: values[spec.name] for spec in owner.specs() if spec.name in values}

        changed: dict = {}
        for name, part in self._parts.items():
            changed[name] = replace(part, **values_for(part))
        return replace(self, **changed, **values_for(self))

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

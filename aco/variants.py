"""The colonies, each a composition of parts."""

from dataclasses import dataclass, field, replace

from aco import parts
from aco.parts.parameters import Parameters, parameter
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.names import nearest
from carseq.paint import colour_objective

_PARTS = ("trail", "transition", "update", "schedule", "construction", "polish")
_VARIED = (
    parts.OpenTransition | parts.QTransition | parts.AdditiveTransition | parts.LookAheadTransition
)
MOST_CLASSES = 5_000  # A trail has an entry for each pair of them.
MOST_POSITION_PAIRS = 30_000_000  # of a position and a class: 120 MB
MOST_BATCH_PAIRS = 5_000_000


@dataclass(frozen=True)
class Variant(Parameters):
    """A colony, composed of parts. Those that are not given are the thesis's first colony's.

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
        return [self, *filter(None, (getattr(self, part) for part in _PARTS))]

    @property
    def parameters(self) -> dict[str, float]:
        return {s.name: getattr(owner, s.name) for owner in self.owners for s in owner.specs()}

    @property
    def needs_guide(self) -> bool:
        """Whether it needs tables from the exact side: a guide, or a chart in its place."""
        return isinstance(self.transition, parts.GuidedTransition) or self.needs_chart

    @property
    def needs_chart(self) -> bool:
        return isinstance(self.construction, parts.OnGraph)

    @property
    def builds_batches(self) -> bool:
        return isinstance(self.construction, parts.ByBatches)

    @property
    def is_varied(self) -> bool:
        """Whether its ants choose by another rule than the thesis's own."""
        return isinstance(self.transition, _VARIED) or isinstance(self.trail, parts.PositionTrail)

    def with_parameters(self, **values: float) -> "Variant":
        for name in values.keys() - self.parameters.keys():
            known = ", ".join(self.parameters)
            raise InputError(f"{self.name} has no parameter {quoted(name)}; it has {known}")

        def own(owner: Parameters) -> dict:
            return {spec.name: values[spec.name] for spec in owner.specs() if spec.name in values}

        present = {name: part for name in _PARTS if (part := getattr(self, name))}
        changed = {name: replace(part, **own(part)) for name, part in present.items()}
        return replace(self, **changed, **own(self))

    def obstacle(self, instance: Instance) -> str | None:
        """Why the variant cannot apply to the instance, if it cannot."""
        goes_back = isinstance(self.construction, parts.Dynamic | parts.Revising)
        pairs = instance.cars * len(instance.classes)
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


_0 = Variant("aco-0")
_3D = Variant("aco-3d", parts.LayeredTrail(), schedule=parts.FixedExponents(alpha=4))
_EV = Variant("aco-ev", parts.LayeredTrail(), schedule=parts.VaryingExponents())
_M = replace(_EV, name="aco-m", construction=parts.Mixed())
_PROPORTIONAL = parts.Transition(q0=0, rho_local=1)

VARIANTS: dict[str, Variant] = {
    variant.name: variant
    for variant in (
        _0,
        Variant("aco-h", parts.HorizonTrail()),
        _3D,
        _EV,
        replace(_EV, name="aco-cd", construction=parts.Dynamic()),
        _M,
        replace(_3D, name="aco-r", construction=parts.Revising()),
        replace(_0, name="aco-0+", polish=parts.Polish()),
        replace(_M, name="aco-m+", polish=parts.Polish()),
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
    if isinstance(variant, Variant):
        return variant
    name = str(variant).strip().casefold()
    if name not in VARIANTS:
        hint = nearest(name, VARIANTS) or f": use {', '.join(VARIANTS)}"
        raise InputError(f"unknown variant {quoted(variant)}{hint}")
    return VARIANTS[name]

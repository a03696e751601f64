"""The colonies, each a composition of parts."""

from dataclasses import dataclass, field, replace

from aco import parts
from aco.parts.parameters import Parameters, parameter
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.names import nearest

_PARTS = ("trail", "transition", "update", "schedule", "construction", "polish")


@dataclass(frozen=True)
class Variant(Parameters):
    """A colony. The parts that are not named are those of the thesis's first one, `aco-0`."""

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
        if isinstance(self.construction, parts.Dynamic) and instance.minds_colours:
            return (
                f"{self.name} cannot apply to {instance.name}: it inserts cars, which would split "
                "colour batches. Use a variant that builds in order, such as aco-3d or aco-0+"
            )
        if instance.has_rules and (
            self.needs_chart or isinstance(self.construction, parts.Dynamic)
        ):
            return (
                f"{self.name} cannot apply to {instance.name}: it knows no rules but ratios. "
                "Use a variant that does, such as aco-3d or aco-0+"
            )
        if self.needs_chart and instance.minds_colours:
            return (
                f"{self.name} cannot apply to {instance.name}: the state graph knows no colours. "
                "Use a variant that does, such as aco-3d or aco-0+"
            )
        return None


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
        replace(_0, name="aco-0+", polish=parts.Polish()),
        replace(_M, name="aco-m+", polish=parts.Polish()),
        Variant("as", transition=_PROPORTIONAL, update=parts.AllAnts(rho_global=0.5)),
        Variant("acs", update=parts.GlobalBest()),
        Variant("mmas", parts.PairTrail(tau0=4), _PROPORTIONAL, parts.MaxMin()),
        Variant("rank", transition=_PROPORTIONAL, update=parts.Ranked(rho_global=0.5)),
        Variant("paco", transition=parts.Transition(rho_local=1), update=parts.Population()),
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
    )
}


def resolve(variant: "str | Variant") -> Variant:
    if isinstance(variant, Variant):
        return variant
    if (name := str(variant).strip().casefold()) not in VARIANTS:
        hint = nearest(name, VARIANTS) or f": use {', '.join(VARIANTS)}"
        raise InputError(f"unknown variant {quoted(variant)}{hint}")
    return VARIANTS[name]

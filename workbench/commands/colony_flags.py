"""A flag for each parameter of any colony."""

from typing import Any

import click


class WithColonies(click.Command):
    """A command with a flag for each parameter of any colony. It passes the values that are given
    to its function as `parameters`.

    Only the variants know their parameters, and they are slow to import. So the flags are made
    when this command is first asked for.
    """

    _colony_flags: tuple[click.Option, ...] = ()

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        from aco.variants import VARIANTS

        if not self._colony_flags:
            self._colony_flags = _parameter_flags()
            self.params += self._colony_flags
            self.epilog = f"The colonies are {', '.join(VARIANTS)}."
        return super().get_params(ctx)

    def invoke(self, ctx: click.Context) -> Any:
        parameters = {}
        for flag in self._colony_flags:
            value = ctx.params.pop(str(flag.name))
            if value is not None:
                parameters[flag.name] = value
        ctx.params["parameters"] = parameters
        return super().invoke(ctx)


def _parameter_flags() -> tuple[click.Option, ...]:
    """One flag for each parameter, however many variants have it."""
    from aco.variants import VARIANTS

    specs = {}
    for variant in VARIANTS.values():
        for owner in variant.owners:
            for spec in owner.specs():
                specs[spec.name] = spec
    return tuple(
        click.Option(
            [f"--{name.replace('_', '-')}"],
            type=type(spec.default),
            help=f"Colony: {spec.metadata['meaning']}.",
        )
        for name, spec in specs.items()
    )

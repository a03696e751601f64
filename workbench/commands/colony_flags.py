"""A flag for each parameter of any colony."""

from typing import Any

import click


class WithColonies(click.Command):
    """It passes those that are given on as `parameters`. Only the variants know their parameters,
    and they are slow to import, so the flags are made when this command is asked for."""

    _colony_flags: tuple[click.Option, ...] = ()

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        from aco.variants import VARIANTS

        if not self._colony_flags:
            specs = {s.name: s for v in VARIANTS.values() for one in v.owners for s in one.specs()}
            self._colony_flags = tuple(
                click.Option(
                    [f"--{name.replace('_', '-')}"],
                    type=type(spec.default),
                    help=f"Colony: {spec.metadata['meaning']}.",
                )
                for name, spec in specs.items()
            )
            self.params += self._colony_flags
            self.epilog = f"The colonies are {', '.join(VARIANTS)}."
        return super().get_params(ctx)

    def invoke(self, ctx: click.Context) -> Any:
        values = {flag.name: ctx.params.pop(str(flag.name)) for flag in self._colony_flags}
        ctx.params["parameters"] = {name: v for name, v in values.items() if v is not None}
        return super().invoke(ctx)

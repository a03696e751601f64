"""The one model of costs: ranked objectives, each a sum of weighted terms of a few kinds."""

__all__: list[str] = []

"""The arguments and flags of each command.

A command imports its action from `workbench.actions` only when it runs, so that help comes at once.
"""

__all__: list[str] = []

"""The installed `carseq` command. It starts here, under a name that no other package can hide."""

import sys


def main() -> None:
    try:
        from workbench.app import main as run
    except ImportError:
        from carseq.machine.shadowing import (
            shadowed,
        )  # importing carseq says which package is hidden

        if not shadowed():
            raise
        sys.exit(2)
    run()

"""The installed `carseq` command. It starts here, under a name that no other package can hide."""

import sys


def main() -> None:
    """Runs the command, unless a user's own module has the name of one of our packages."""
    try:
        from workbench.app import main as run
    except ImportError:
        # Importing carseq tells the user which of our packages is hidden, if any is.
        from carseq.machine.shadowing import shadowed

        if not shadowed():
            raise
        sys.exit(2)  # This is `BAD_INPUT`, which cannot be imported now.
    run()

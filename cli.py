"""The `carseq` command, run from a source checkout."""

from workbench.app import main

if __name__ == "__main__":
    main()

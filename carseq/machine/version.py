"""Our version, which the build also reads from here."""

__version__ = "1.2.0"

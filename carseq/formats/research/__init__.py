"""Researchers' files: CSPLib, MiniZinc, Essence, other tools' JSON, and ROADEF folders."""

__all__: list[str] = []

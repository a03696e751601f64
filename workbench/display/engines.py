"""Which rules are in the state graph, and why any engine stood aside, in words."""

from typing import Any

from cp.engines import AUTOMATON, CANNOT_BIND, COUNTS
from workbench.display.words import listed, some

NAMES_LISTED = 8  # A sentence names this many rules, and only counts the others.


def in_words(engines: dict[str, Any], is_planned: bool = False) -> list[str]:
    """Says what the engines did with each rule in a run, or what they will do in one that
    `is_planned` and has yet to find out what fits in the graph."""
    by_fate: dict[str, list[str]] = {}
    for term in engines["terms"]:
        by_fate.setdefault(_fate(term, is_planned), []).append(term["name"])
    sentences = [f"{fate}: {some(names, NAMES_LISTED)}." for fate, names in by_fate.items()]
    for aside in engines["aside"]:
        verb = "will stand" if is_planned else "stood"
        sentences.append(f"The {listed(aside['engines'])} {verb} aside: {aside['why']}.")
    return sentences


def _fate(term: dict[str, Any], is_planned: bool) -> str:
    """What becomes of one term, as words that can head a list of names."""
    if term["offers"] == CANNOT_BIND:
        return "Cannot be broken on this day"
    if term["in_graph"]:
        return "In the state graph, as far as they fit" if is_planned else "In the state graph"
    if term["offers"] == AUTOMATON:
        return "Not in a graph in this run"
    if term["offers"] == COUNTS:
        return "Beside the graph, as limits on counts"
    return "Left out of the graph, whose walks are mended for them"

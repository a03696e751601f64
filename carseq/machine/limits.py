"""Sizes past which input is refused, before anything is allocated for it."""

from carseq.errors import InputError

# Each key is what an error message says there are too many of.
LIMITS = {
    "bytes in a file": 64 * 2**20,
    "bytes in a result or a plan": 1024 * 2**20,
    "bytes once unpacked": 256 * 2**20,
    "cars": 200_000,
    "options": 256,
    "rules": 256,
    "terms of rules": 2_000,
    "objectives": 10,
    "units in a weight": 1_000_000,
    "values in a changeover table": 500,
    "states of an automaton": 10_000,
    "states times values of an automaton": 1_000_000,
    "classes": 100_000,
    "shifts": 2_000,
    "rows of parts": 2_000,
    "cars times options": 10_000_000,
    "cars times classes in a model": 2_000_000,
    "cars in a window": 2_000,
    "levels of nesting": 20,
    "levels of nesting in JSON": 400,  # A proof has three for each level of its branches.
    "columns": 1_000,
    "rows": 250_000,
    "cells": 20_000_000,
}


# Our plan of a book has up to so many columns more than the book.
PLAN_COLUMNS_ADDED = 9


def within_limit(what: str, count: int, spare: int = 0) -> int:
    """Returns the count, but refuses one that passes `LIMITS[what]` by more than `spare`."""
    if count > LIMITS[what] + spare:
        raise InputError(f"too many {what}: {count:,}, and the limit is {LIMITS[what]:,}")
    return count

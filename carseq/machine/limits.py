"""Sizes past which input is refused, before anything is allocated for it."""

from carseq.errors import InputError

LIMITS = {
    "bytes in a file": 64 * 2**20,
    "bytes once unpacked": 256 * 2**20,
    "cars": 200_000,
    "options": 256,
    "rules": 256,
    "terms of rules": 2_000,
    "objectives": 10,
    "units in a weight": 1_000_000,
    "values in a changeover table": 500,
    "classes": 100_000,
    "shifts": 2_000,
    "cars times options": 10_000_000,
    "cars in a window": 2_000,
    "levels of nesting": 20,
    "columns": 1_000,
    "rows": 250_000,
    "cells": 20_000_000,
}


def within_limit(what: str, count: int) -> int:
    if count > LIMITS[what]:
        raise InputError(f"too many {what}: {count:,}, and the limit is {LIMITS[what]:,}")
    return count

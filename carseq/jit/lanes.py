"""Sixteen numbers worked on at once.

In Python, lanes are a numpy row, and the functions here say what each operation means. In a
kernel they are one SIMD value (see `lowering.py`). `+`, `-`, `*` and `&` work in both, and a plain
number stands for sixteen of itself.
"""

from typing import Any

import numpy as np

from carseq.jit import lowering
from carseq.jit.lowering import WIDTH, compiled_as

Lanes = Any
CACHE_LINE_BYTES = 64


def blocks(count: int) -> int:
    """How many blocks of 16 lanes it takes to hold so many numbers; at least one."""
    return max(1, -(-count // WIDTH))


def lane_table(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Zeroed lanes for each index of `shape`, aligned so that none straddles cache lines."""
    size = int(np.prod(shape)) * WIDTH * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE_BYTES, np.uint8)
    skip = -memory.ctypes.data % CACHE_LINE_BYTES  # the bytes up to the start of the next line
    return memory[skip : skip + size].view(dtype).reshape(*shape, WIDTH)


def in_lanes(values: np.ndarray, dtype: type, padding: float = 0) -> np.ndarray:
    """A table with the last axis of `values` cut into blocks of lanes.

    The shape (5, 20) becomes (5, 2, 16), and the last 12 lanes of each row hold the `padding`.
    """
    *leading, count = values.shape
    table = lane_table((*leading, blocks(count)), dtype)
    table[...] = padding
    table.reshape(*leading, blocks(count) * WIDTH)[..., :count] = values
    return table


@compiled_as(lowering.load)
def load(table: np.ndarray, index: Any) -> Lanes:
    """The lanes at an index of a table. The index is a number, or a tuple of them."""
    return table[index].copy()


@compiled_as(lowering.load_from)
def load_from(values: np.ndarray, index: int) -> Lanes:
    """Sixteen neighbours in a plain array, from the index on."""
    return values[np.arange(index, index + WIDTH)]


@compiled_as(lowering.store)
def store(table: np.ndarray, index: Any, lanes: Lanes) -> None:
    """Writes the lanes at an index of a table."""
    table[index] = lanes


@compiled_as(lowering.spread)
def spread(table: np.ndarray, index: int) -> Lanes:
    """One number of the table, counted across its rows, in every lane."""
    return np.full(WIDTH, table.flat[index])


@compiled_as(lowering.zeros)
def zeros_like(table: np.ndarray) -> Lanes:
    """Lanes of 0, with the table's type of number."""
    return np.zeros(WIDTH, table.dtype)


@compiled_as(lowering.doubles)
def doubles(lanes: Lanes) -> Lanes:
    """Lanes of signed integers or of single floats, as floats of double precision."""
    return lanes.astype(np.float64)


@compiled_as(lowering.where_less)
def where_less(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """For each lane, `then` where `left` is below `right`, and else `otherwise`.

    If both choices are plain numbers, the result has the type of the lanes that are compared.
    """
    if np.ndim(then) or np.ndim(otherwise):
        dtype = np.result_type(then, otherwise)
    else:
        dtype = np.result_type(left, right)
    return np.array(np.where(left < right, then, otherwise), dtype)


@compiled_as(lowering.lesser)
def lesser(left: Lanes, right: Lanes) -> Lanes:
    """For each lane, the lesser of the two numbers."""
    return np.minimum(left, right)


@compiled_as(lowering.greater)
def greater(left: Lanes, right: Lanes) -> Lanes:
    """For each lane, the greater of the two numbers."""
    return np.maximum(left, right)


@compiled_as(lowering.total)
def total(lanes: Lanes) -> Any:
    """The sum of the sixteen numbers."""
    return lanes.sum().item()


@compiled_as(lowering.largest)
def largest(lanes: Lanes) -> Any:
    """The largest of the sixteen numbers."""
    return lanes.max()


@compiled_as(lowering.smallest)
def smallest(lanes: Lanes) -> Any:
    """The smallest of the sixteen numbers."""
    return lanes.min()


@compiled_as(lowering.first_at_least)
def first_at_least(lanes: Lanes, threshold: Lanes) -> int:
    """The index of the first lane that reaches the threshold, or 16 if none does."""
    return int(np.append(lanes >= threshold, True).argmax())


@compiled_as(lowering.matches_at_start)
def matches_at_start(lanes: Lanes, value: Lanes) -> int:
    """How many of the first lanes have the value."""
    return int(np.append(lanes != value, True).argmax())


@compiled_as(lowering.matches_at_end)
def matches_at_end(lanes: Lanes, value: Lanes) -> int:
    """How many of the last lanes have the value."""
    return matches_at_start(lanes[::-1], value)


@compiled_as(lowering.log2)
def log2(lanes: Lanes) -> Lanes:
    """The logarithm to base 2 of positive single floats. Compiled, it is right to about 2e-5."""
    return np.log2(lanes)

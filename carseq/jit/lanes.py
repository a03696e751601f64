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


def blocks(count: int) -> int:
    return max(1, -(-count // WIDTH))


def lane_table(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Zeroed lanes for each index of `shape`, aligned so that none straddles cache lines."""
    size = int(np.prod(shape)) * WIDTH * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    skip = -memory.ctypes.data % 64
    return memory[skip : skip + size].view(dtype).reshape(*shape, WIDTH)


def in_lanes(values: np.ndarray, dtype: type, padding: float = 0) -> np.ndarray:
    """A table with the last axis of `values` cut into blocks of lanes."""
    *leading, count = values.shape
    table = lane_table((*leading, blocks(count)), dtype)
    table[...] = padding
    table.reshape(*leading, blocks(count) * WIDTH)[..., :count] = values
    return table


@compiled_as(lowering.load)
def load(table: np.ndarray, index: Any) -> Lanes:
    return table[index].copy()


@compiled_as(lowering.load_from)
def load_from(values: np.ndarray, index: int) -> Lanes:
    """Sixteen neighbours in a plain array."""
    return values[np.arange(index, index + WIDTH)]


@compiled_as(lowering.store)
def store(table: np.ndarray, index: Any, lanes: Lanes) -> None:
    table[index] = lanes


@compiled_as(lowering.spread)
def spread(table: np.ndarray, index: int) -> Lanes:
    """One number of the table, counted across its rows, in every lane."""
    return np.full(WIDTH, table.flat[index])


@compiled_as(lowering.zeros)
def zeros_like(table: np.ndarray) -> Lanes:
    return np.zeros(WIDTH, table.dtype)


@compiled_as(lowering.doubles)
def doubles(lanes: Lanes) -> Lanes:
    """From signed integers or single floats."""
    return lanes.astype(np.float64)


@compiled_as(lowering.where_less)
def where_less(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """For each lane, `then` where `left` is below `right`, and else `otherwise`.

    If both choices are plain numbers, the result has the type of the lanes that are compared.
    """
    choices = (then, otherwise) if np.ndim(then) or np.ndim(otherwise) else (left, right)
    return np.array(np.where(left < right, then, otherwise), np.result_type(*choices))


@compiled_as(lowering.lesser)
def lesser(left: Lanes, right: Lanes) -> Lanes:
    return np.minimum(left, right)


@compiled_as(lowering.greater)
def greater(left: Lanes, right: Lanes) -> Lanes:
    return np.maximum(left, right)


@compiled_as(lowering.total)
def total(lanes: Lanes) -> Any:
    return lanes.sum().item()


@compiled_as(lowering.largest)
def largest(lanes: Lanes) -> Any:
    return lanes.max()


@compiled_as(lowering.smallest)
def smallest(lanes: Lanes) -> Any:
    return lanes.min()


@compiled_as(lowering.first_at_least)
def first_at_least(lanes: Lanes, threshold: Lanes) -> int:
    """The first such lane, or 16 if there is none."""
    return int(np.append(lanes >= threshold, True).argmax())


@compiled_as(lowering.matches_at_start)
def matches_at_start(lanes: Lanes, value: Lanes) -> int:
    """How many of the first lanes have the value."""
    return int(np.append(lanes != value, True).argmax())


@compiled_as(lowering.matches_at_end)
def matches_at_end(lanes: Lanes, value: Lanes) -> int:
    return matches_at_start(lanes[::-1], value)


@compiled_as(lowering.log2)
def log2(lanes: Lanes) -> Lanes:
    """For positive floats; compiled, it is right to about 2e-5."""
    return np.log2(lanes)

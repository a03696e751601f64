"""Random numbers for kernels, from an explicit state, so that each search has its own stream.

The generator is SplitMix64: each draw adds a constant to a counter, and hashes the sum.
"""

import numpy as np

from carseq.jit.casts import signed
from carseq.jit.helpers import helper

# SplitMix64's constants: the counter's step, and the two multipliers of its hash.
_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
# The same three for the generator of 32 bits in `fill`.
_GOLDEN = np.uint32(0x9E3779B9)
_HASH_1 = np.uint32(0x21F0AAAD)
_HASH_2 = np.uint32(0x735A2D97)


def random_state(*seeds: int) -> np.ndarray:
    """A new state for the functions here. Its first word is the counter."""
    # The spare words keep two threads' states out of one cache line.
    return np.random.SeedSequence(seeds).generate_state(16, np.uint64)


@helper
def mixed(value: np.uint64) -> np.uint64:
    """A hash of 64 bits, in which the upper bits depend on all bits of the value."""
    value = (value ^ (value >> np.uint64(30))) * _MIX_1
    return (value ^ (value >> np.uint64(27))) * _MIX_2


@helper
def _bits(state: np.ndarray) -> np.uint64:
    """32 random bits."""
    state[0] += _STEP
    return mixed(state[0]) >> np.uint64(32)


@helper
def below(state: np.ndarray, bound: int) -> int:
    """A random whole number from 0 up to the bound, which is left out."""
    return scaled(_bits(state), bound)


@helper
def uniform(state: np.ndarray) -> float:
    """A random float between 0 and 1, both ends left out."""
    return (np.float64(_bits(state)) + 0.5) / 2.0**32


@helper
def fill(state: np.ndarray, bits: np.ndarray) -> None:
    """Fills the array with random 32-bit words.

    Each is a hash of its own index and one draw, so the processor can make several at once.
    """
    seed = np.uint32(_bits(state))
    for k in range(len(bits)):
        word = np.uint32(seed + np.uint32(k) * _GOLDEN)
        word = np.uint32((word ^ (word >> np.uint32(16))) * _HASH_1)
        word = np.uint32((word ^ (word >> np.uint32(15))) * _HASH_2)
        bits[k] = word ^ (word >> np.uint32(15))


@helper
def scaled(word: np.integer, bound: int) -> int:
    """A random 32-bit word as a number below the bound, without a division.

    The word is read as a fraction of 2³², so 2³¹ gives half the bound.
    """
    return signed((np.uint64(word) * np.uint64(bound)) >> np.uint64(32))

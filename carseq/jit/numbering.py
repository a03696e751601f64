"""Small numbers for large keys: 0 for the first key that appears, 1 for the next, and so on."""

import numpy as np

from carseq.jit.casts import signed
from carseq.jit.compiler import kernel
from carseq.jit.helpers import helper
from carseq.jit.random import mixed

ABSENT = -1


class Numbering:
    """A hash table that numbers whole arrays of keys: 70, 12, 70, 5 get 0, 1, 0, 2.

    Attributes:
        slots: The hash table itself, in which each slot has a key's number or `ABSENT`. Its length
            is a power of two, and it is at most half full.
        store: The key of each number, followed by room for more.
    """

    def __init__(self) -> None:
        self._count = 0
        self.slots = np.full(2, ABSENT, np.int32)
        self.store = np.empty(1, np.int64)

    def __len__(self) -> int:
        return self._count

    @property
    def keys(self) -> np.ndarray:
        """The keys so far, by their numbers."""
        return self.store[: self._count]

    def number(self, keys: np.ndarray) -> np.ndarray:
        """The number of each key, in an array of the same shape. New keys get the next numbers."""
        room_needed = self._count + keys.size
        if room_needed > len(self.store):
            self._grow(1 << room_needed.bit_length())
        numbers = np.empty(keys.size, np.uint32)
        flat_keys = np.array(keys, np.int64).ravel()
        self._count = _number(self.slots, self.store, self._count, flat_keys, numbers)
        return numbers.reshape(keys.shape)

    def _grow(self, size: int) -> None:
        """Makes room for so many keys. Entering the known keys anew gives each its old number."""
        known = self.keys
        self.slots = np.full(2 * size, ABSENT, np.int32)
        self.store = np.empty(size, np.int64)
        self._count = 0
        self.number(known)


@helper
def slot_of(slots: np.ndarray, store: np.ndarray, key: int) -> int:
    """The slot that holds the key's number, or else the empty slot in which that would go.

    This is linear probing: from the slot that the key's hash names, it tries one after another.
    """
    slot = signed(mixed(np.uint64(key)) >> np.uint64(1)) & (len(slots) - 1)
    while slots[slot] != ABSENT and store[slots[slot]] != key:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def _number(
    slots: np.ndarray, store: np.ndarray, count: int, keys: np.ndarray, numbers: np.ndarray
) -> int:
    """Fills in the keys' `numbers`, given the `count` of keys so far. Returns the new count."""
    for index, key in enumerate(keys):
        slot = slot_of(slots, store, key)
        if slots[slot] == ABSENT:
            slots[slot] = count
            store[count] = key
            count += 1
        numbers[index] = slots[slot]
    return count

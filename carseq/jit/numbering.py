"""Small numbers for large keys, in the order in which they first appear."""

import numpy as np

from carseq.jit.casts import signed
from carseq.jit.compiler import kernel
from carseq.jit.helpers import helper
from carseq.jit.random import mixed

ABSENT = -1


class Numbering:
    """A hash table that takes whole arrays of keys."""

    def __init__(self) -> None:
        self._count = 0
        self.slots, self.store = np.full(2, ABSENT, np.int32), np.empty(1, np.int64)

    def __len__(self) -> int:
        return self._count

    @property
    def keys(self) -> np.ndarray:
        return self.store[: self._count]

    def number(self, keys: np.ndarray) -> np.ndarray:
        room = self._count + keys.size
        if room > len(self.store):
            known, size = self.keys, 1 << room.bit_length()
            self.slots, self.store = np.full(2 * size, ABSENT, np.int32), np.empty(size, np.int64)
            self._count = 0
            self.number(known)
        numbers, flat = np.empty(keys.size, np.uint32), np.array(keys, np.int64).ravel()
        self._count = _number(self.slots, self.store, self._count, flat, numbers)
        return numbers.reshape(keys.shape)


@helper
def slot_of(slots: np.ndarray, store: np.ndarray, key: int) -> int:
    """The slot that holds the key's number, or else `ABSENT`."""
    slot = signed(mixed(np.uint64(key)) >> np.uint64(1)) & (len(slots) - 1)
    while slots[slot] != ABSENT and store[slots[slot]] != key:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def _number(
    slots: np.ndarray, store: np.ndarray, count: int, keys: np.ndarray, numbers: np.ndarray
) -> int:
    for index, key in enumerate(keys):
        slot = slot_of(slots, store, key)
        if slots[slot] == ABSENT:
            slots[slot], store[count] = count, key
            count += 1
        numbers[index] = slots[slot]
    return count

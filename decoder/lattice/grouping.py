"""Finding the distinct pairs among many, by hashing: several times faster than sorting them."""

import numpy as np

from _lextree.kernels import kernel

_GOLDEN = -0x61C8864680B583EB  # 2**64 over the golden ratio, as an int64


@kernel
def group_pairs(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct (int64, int32) pair first occurs, and which of those each pair equals.

    Groups are numbered in order of appearance.
    """
    bits = 1
    while 1 << bits < 2 * len(first):
        bits += 1
    mask = (1 << bits) - 1
    table = np.zeros(mask + 1, np.int32)  # a group's number plus one
    leaders, groups = np.empty(len(first), np.int64), np.empty(len(first), np.int64)
    count = 0
    for index in range(len(first)):
        slot = ((first[index] * _GOLDEN + second[index]) * _GOLDEN >> (64 - bits)) & mask
        while table[slot]:
            leader = leaders[table[slot] - 1]
            if first[leader] == first[index] and second[leader] == second[index]:
                break
            slot = (slot + 1) & mask
        if not table[slot]:
            leaders[count] = index
            count += 1
            table[slot] = count
        groups[index] = table[slot] - 1
    return leaders[:count], groups

"""Space-filling designs in the unit box, of which any stretch can be made without the rest.

A Latin hypercube of 1e8 points needs permutations too large to store, so each is a keyed bijection of the integers.
"""

from typing import Any

import numpy as np

from profilewise.model.arrays import Floats
from profilewise.model.cache import kernel, part

_ROUNDS = 4
_GOLDEN, _MIX, _REMIX = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class Design:
    """`count` points; for a grid, the nearest whole power that is no larger."""

    def __init__(self, kind: str, count: int, size: int, rng: np.random.Generator) -> None:
        self._kind, self._size = kind, size
        self._nodes = max(2, int(count ** (1 / size) + 1e-9))
        self.count = self._nodes**size if kind == "grid" else count
        self._keys = rng.integers(0, 2**64, size=(size, 2 * _ROUNDS + 1), dtype=np.uint64)

    def points(self, rows: slice = slice(None)) -> Floats:
        first, last, _ = rows.indices(self.count)
        if self._kind == "grid":
            nodes = np.unravel_index(np.arange(first, last), (self._nodes,) * self._size)
            return np.stack(nodes, axis=1) / (self._nodes - 1)
        out, strata = np.empty((last - first, self._size)), self.count if self._kind == "latin" else 1
        _fill(self._keys, first, strata, max((strata - 1).bit_length(), 2), out)
        return out


@part
def _uniform(index: Any, key: Any) -> float:
    """The SplitMix64 generator at a position."""
    z = key + index * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * _MIX
    z = (z ^ (z >> np.uint64(27))) * _REMIX
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel
def _fill(keys: Any, first: int, strata: int, bits: int, out: Floats) -> None:
    mask, shift, width = np.uint64((1 << bits) - 1), np.uint64(bits // 2), 1 / strata
    for k in range(out.shape[1]):
        for row in range(len(out)):
            index = np.uint64(first + row)
            stratum = index if strata > 1 else np.uint64(0)
            # Each round permutes the numbers of `bits` bits; going on until one is in range permutes the strata.
            while strata > 1:
                for r in range(_ROUNDS):
                    stratum = (stratum * (keys[k, r] | np.uint64(1)) + keys[k, _ROUNDS + r]) & mask
                    stratum ^= stratum >> shift
                if stratum < np.uint64(strata):
                    break
            out[row, k] = (np.int64(stratum) + _uniform(index, keys[k, -1])) * width

"""The compiled walk through a large forest. Its own module, since Numba is slow to import."""

import numba
import numpy as np
from numpy.typing import NDArray


@numba.njit(cache=True)  # type: ignore[untyped-decorator]
def add_leaves(
    roots: NDArray[np.int32],
    column: NDArray[np.int32],
    threshold: NDArray[np.float32],
    skip: NDArray[np.int32],
    value: NDArray[np.float32],
    rows: NDArray[np.float32],
    total: NDArray[np.float64],
) -> None:
    """Add to `total` the leaf that each row reaches in each tree, in blocks that fit the cache."""
    for start in range(0, len(rows), 2048):
        for root in roots:
            for row in range(start, min(start + 2048, len(rows))):
                node = root
                while column[node] >= 0:
                    node += 1 if rows[row, column[node]] <= threshold[node] else skip[node]
                for index in range(value.shape[1]):
                    total[row, index] += value[node, index]

"""Karhunen-Loève (principal component) bases. `python -m benchmarks.models.bases` makes them."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

BASES_PATH = Path(__file__).with_name("bases.npz")


class Basis(NamedTuple):
    """A shape's coefficients are `(shape - mean_uv) @ vectors`, and `sd_uv` is their spread.

    The vectors are orthogonal and scaled so that a coefficient is its part of the shape's RMS.
    """

    mean_uv: NDArray[np.float32]
    vectors: NDArray[np.float32]
    sd_uv: NDArray[np.float32]


@cache
def basis(name: str) -> Basis:
    """The basis "qrs" or "st" of the smoothed beat, or "beat" of the whole one."""
    with np.load(BASES_PATH, allow_pickle=False) as stored:
        return Basis(*(stored[f"{name}_{part}"] for part in Basis._fields))

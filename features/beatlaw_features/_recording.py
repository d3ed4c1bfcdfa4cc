"""A recording, whatever format it came in."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Recording:
    """ECG leads at one rate, read piece by piece so that a long one never sits in memory.

    `read_uv(start, stop)` gives samples `start <= i < stop` in µV with shape (leads, samples).
    Samples that are missing, or on the converter's rails, are NaN.
    """

    name: str
    fs_hz: float
    lead_names: tuple[str, ...]
    n_samples: int
    read_uv: Callable[[int, int], NDArray[np.float32]]
    start_time: datetime.time | None = None
    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.fs_hz

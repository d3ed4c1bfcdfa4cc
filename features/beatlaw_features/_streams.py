"""Feature streams: what the front end and the table readers hand to the rules."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Stream:
    """One quantity at every row.

    `values` has shape (leads, rows), or (rows,) when the leads share it. NaN is unknown.
    `unit` is spelt as in rulesets ("uV", "ms", "bpm", "uV/s"; "" for a plain number). A "flag"
    holds 0 or 1, and a "label" holds indices into `labels`.
    """

    values: NDArray[np.floating]
    unit: str
    labels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Streams:
    """Streams over one strictly rising time axis, usually a row per beat.

    `present` has shape (leads, rows) and says which leads have a row of their own at each time;
    None means all do. `supplied` is true when the values came ready-made from a table and not from
    our own measuring: they then replace a ruleset's estimates of the same name. `start_time` is
    the time of day at 0 s, where such a table tells it.
    """

    time_s: NDArray[np.float64]
    columns: Mapping[str, Stream]
    lead_names: tuple[str, ...]
    duration_s: float
    present: NDArray[np.bool_] | None = None
    supplied: bool = False
    warnings: tuple[str, ...] = ()
    start_time: datetime.time | None = None

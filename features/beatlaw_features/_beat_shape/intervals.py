"""How early or late each beat comes, and how regular the rhythm around it is."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._beat_shape.declarations import INTERVAL_FEATURES
from beatlaw_features._beat_shape.windows import Floats, neighbours, quantiles, trailing_mean
from beatlaw_features._stage import Block

_LONGEST_RR_S = 5.0
_MEMORY_BEATS = 256
_NEAR_BEATS = 8
_WIDE_BEATS = 24


def intervals_s(time_s: NDArray[np.float64]) -> Floats:
    """The intervals around beats, one more than there are beats.

    Those at the ends and across gaps are not known. They take the median of the others, so that
    the beats there can be judged by their shape. With no interval at all, they are NaN.
    """
    rr_s = np.full(len(time_s) + 1, np.inf)
    rr_s[1:-1] = time_s[1:] - time_s[:-1]
    known = rr_s <= _LONGEST_RR_S
    return np.where(known, rr_s, quantiles(rr_s[known], 0.5)[0] if known.any() else np.nan)


class Intervals:
    """The stage of the RR features."""

    gives = INTERVAL_FEATURES
    needs: tuple[str, ...] = ()

    def __init__(self, fs_hz: float, lead_names: tuple[str, ...]) -> None:
        self._past_s = np.empty(0)

    def measure(self, block: Block) -> Mapping[str, Floats]:
        ahead_s = block.nearby_time_s[block.nearby_time_s > block.time_s[-1]]
        time_s = np.concatenate([self._past_s, block.time_s, ahead_s])
        own = len(self._past_s) + np.arange(len(block.time_s))
        self._past_s = time_s[: own[-1] + 1][-_MEMORY_BEATS:]
        return interval_features(intervals_s(time_s), own)


def interval_features(rr_s: Floats, own: NDArray[np.intp]) -> dict[str, Floats]:
    """The features of the beats `own`, where beat i ends the interval `rr_s[i]`."""
    before, rr, after = rr_s[np.maximum(own - 1, 0)], rr_s[own], rr_s[own + 1]
    mean = trailing_mean(rr_s, 32)[own]
    sd = np.sqrt(np.maximum(trailing_mean(rr_s**2, 32)[own] - mean**2, 0))
    (usual,) = quantiles(neighbours(rr_s, own, _NEAR_BEATS), 0.5)
    (slow,) = quantiles(neighbours(rr_s, own, _WIDE_BEATS), 0.85)
    step = np.abs(np.diff(rr_s)) / (rr_s[1:] + rr_s[:-1]) * 2
    least_step, usual_step = quantiles(neighbours(step, own, 12), 0.25, 0.5)
    return {
        "this_rr": rr * 1000,
        "pre_rr": before * 1000,
        "post_rr": after * 1000,
        "rr_norm": rr / mean,
        "pre_rr_norm": before / mean,
        "post_rr_norm": after / mean,
        "pre_rr_ratio": before / rr,
        "post_rr_ratio": after / rr,
        "rr_t": np.where(sd < 1e-5, 0, (rr - mean) / np.maximum(sd, 1e-5)),
        "rr_to_usual": rr / usual,
        "rr_to_slow": rr / slow,
        "rr_to_long_mean": rr / trailing_mean(rr_s, _MEMORY_BEATS)[own],
        "rr_compensation": (rr + after) / (2 * usual),
        "rr_irregularity": usual_step * 100,
        "rr_surprise": (rr / mean - 1) / (least_step + 0.01),
    }

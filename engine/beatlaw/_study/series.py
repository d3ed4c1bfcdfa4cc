"""Beat-to-beat series made even, and what their spectra say."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import interpolate, signal

SERIES_HZ = 4.0
_LONGEST_BRIDGE_S = 4.0
_LEAST_COVERAGE = 0.7
_PLAUSIBLE_RR_S = (0.25, 2.5)
_LARGEST_RR_JUMP = 0.2
_SHORTEST_FOR_LF_HF_S = 120.0
_LF_HZ, _HF_HZ = (0.04, 0.15), (0.15, 0.4)
# Above this lie the baroreflex, breathing and the floor of measurement noise.
_SCALING_TOP_HZ = 0.08
_SLOWEST_CYCLES = 4
_FEWEST_FREQUENCIES = 8

Floats = NDArray[np.float64]


def normal_heart_rate(time_s: Floats, is_normal: NDArray[np.bool_]) -> Floats:
    """The rate from each beat's preceding interval; NaN unless it joins two normal beats."""
    rr_s = np.diff(time_s, prepend=np.nan)
    usual_s = pd.Series(rr_s).rolling(11, center=True, min_periods=1).median().to_numpy()
    good = (
        is_normal
        & np.roll(is_normal, 1)
        & (rr_s >= _PLAUSIBLE_RR_S[0])
        & (rr_s <= _PLAUSIBLE_RR_S[1])
        & (np.abs(rr_s - usual_s) <= _LARGEST_RR_JUMP * usual_s)
    )
    return np.asarray(60 / np.where(good, rr_s, np.nan))


def resample(time_s: Floats, values: Floats, grid_s: Floats) -> Floats | None:
    """Interpolate by cubic spline, and by straight lines across gaps of over 4 s.

    None when gaps take up over 30% of the grid.
    """
    known = np.isfinite(values)
    time_s, values = time_s[known], values[known]
    if len(time_s) < 4 or not len(grid_s):
        return None
    gap_s = np.diff(time_s, prepend=-np.inf, append=np.inf)[time_s.searchsorted(grid_s)]
    covered = gap_s <= _LONGEST_BRIDGE_S
    if covered.mean() < _LEAST_COVERAGE:
        return None
    spline = interpolate.CubicSpline(time_s, values)
    return np.where(covered, spline(grid_s), np.interp(grid_s, time_s, values))


def rate_statistics(
    time_s: Floats, rate_bpm: Floats, start_s: float, end_s: float
) -> dict[str, float]:
    """Mean and SD of the heart rate, and the LF/HF ratio of the intervals given two minutes."""
    inside = slice(*time_s.searchsorted([start_s, end_s]))
    time_s, rate_bpm = time_s[inside], rate_bpm[inside]
    known = rate_bpm[np.isfinite(rate_bpm)]
    statistics = dict.fromkeys(("heart_rate_bpm", "heart_rate_sd_bpm", "lf_hf"), math.nan)
    if len(known) > 1:
        statistics |= {"heart_rate_bpm": known.mean(), "heart_rate_sd_bpm": known.std(ddof=1)}
    rr_s = resample(time_s, 60 / rate_bpm, np.arange(start_s, end_s, 1 / SERIES_HZ))
    if rr_s is not None and end_s - start_s >= _SHORTEST_FOR_LF_HF_S:
        segment = round(_SHORTEST_FOR_LF_HF_S * SERIES_HZ)
        hz, power = signal.welch(rr_s, SERIES_HZ, nperseg=segment, detrend="linear")
        low, high = (power[(hz >= band[0]) & (hz < band[1])].sum() for band in (_LF_HZ, _HF_HZ))
        statistics["lf_hf"] = low / high if high > 0 else math.nan
    return statistics


def scaling_exponent(series: Floats) -> float:
    """The β of a 1/f^β spectrum; NaN for a series of under 140 s.

    It is the slope of the log periodogram (linear trend removed, Hann taper) from four cycles per
    series, which leaves out an episode's own rise and fall, to 0.08 Hz.
    """
    hz, power = signal.periodogram(series, SERIES_HZ, window="hann", detrend="linear")
    band = (np.arange(len(hz)) >= _SLOWEST_CYCLES) & (hz <= _SCALING_TOP_HZ) & (power > 0)
    if band.sum() < _FEWEST_FREQUENCIES:
        return math.nan
    return float(-np.polyfit(np.log(hz[band]), np.log(power[band]), 1)[0])

"""The T wave's peak and amplitude."""

import math

import numpy as np

from beatlaw_features._front.compiling import helper
from beatlaw_features._front.layout import RATE_HZ, SAMPLE_MS, SHAPE, Floats, Row, Table
from beatlaw_features._front.vectors import clamp, convolve, level_at, vertex

_SMOOTHING = np.array([1, 2, 3, 4, 5, 4, 3, 2, 1], np.float32) / np.float32(25)
_FLAT_UV = 20.0
_SAME_PEAK = 14.0


@helper
def _window(at: Row, next_rr: float) -> tuple[int, int]:
    """Where a T peak can lie: after the ST segment, and before the next P wave."""
    root = math.sqrt(min(next_rr, 2.0 * RATE_HZ) * RATE_HZ)
    first = max(at["j"] + 12, at["onset"] + 0.18 * root)
    last = min(at["j"] - 22 + 0.46 * root, at["onset"] + max(next_rr - 55, 0.62 * next_rr))
    return int(first), int(clamp(last, first + 6, SHAPE - 24.0))


@helper
def find_t_wave(
    shape: Floats, at: Row, next_rr: float, noise_uv: float, last_sign: float, smooth: Floats
) -> tuple[float, float, float]:
    """The amplitude in µV, the index of the peak (NaN if flat), and the sign of its phase.

    The amplitude is that of the larger phase. Where the two phases are nearly equal it passes
    smoothly from one to the other, and the peak stays with the phase of `last_sign`.
    """
    first, last = _window(at, next_rr)
    start, stop = int(at["j"]) + 4, last + 16
    convolve(smooth[start:stop], shape[start - 4 :], _SMOOTHING)
    high, high_size, high_relief = _phase(smooth, start, first, last, stop, 1.0)
    low, low_size, low_relief = _phase(smooth, start, first, last, stop, -1.0)
    upright = (high_size + 1e-3) / (high_size + low_size + 2e-3)
    blend = clamp((upright - 0.5) / 0.24 + 0.5, 0.0, 1.0)
    amplitude = blend * float(smooth[high]) + (1 - blend) * float(smooth[low])
    sign = 1.0 if upright + 0.08 * last_sign > 0.5 else -1.0
    peak, relief = (high, high_relief) if sign > 0 else (low, low_relief)
    if relief < _FLAT_UV + noise_uv:
        return amplitude, math.nan, sign
    return amplitude, _broad_peak(smooth, peak, sign, max(peak - 6, start + 5)), sign


@helper
def _broad_peak(smooth: Floats, near: int, sign: float, first: int) -> float:
    """The top of the wave as a whole, which noise on a round top moves little."""
    best, top, before, after = near, -math.inf, 0.0, 0.0
    for i in range(first, near + 7):
        here = sign * (smooth[i - 4] + smooth[i] + smooth[i + 4])
        if here > top:
            best, top = i, here
            before = sign * (smooth[i - 5] + smooth[i - 1] + smooth[i + 3])
            after = sign * (smooth[i - 3] + smooth[i + 1] + smooth[i + 5])
    return best + vertex(before, top, after)


@helper
def _phase(
    smooth: Floats, start: int, first: int, last: int, stop: int, sign: float
) -> tuple[int, float, float]:
    """The extreme of one sign, its claim to be the T wave, and how far it stands out."""
    peak = first
    for i in range(first, last + 1):
        if sign * smooth[i] > sign * smooth[peak]:
            peak = i
    top = sign * float(smooth[peak])
    rise, fall = 0.0, 0.0
    for i in range(start, peak):
        rise = max(rise, top - sign * smooth[i])
    for i in range(peak, stop):
        fall = max(fall, top - sign * smooth[i])
    # A displaced ST segment on its way back has no rise of its own.
    size = max(top, 0.0) * clamp(0.25 + min(rise, fall) / 100, 0.0, 1.0) + 0.5 * min(rise, fall)
    return peak, size, max(rise, fall)


@helper
def steady_t_peaks(points: Table, sizes: Floats, peaks: Floats) -> None:
    """Draw each lead's peak towards those close to it in other leads, the more if it is small."""
    for lead in range(len(points)):
        peaks[lead] = points[lead]["t_peak"]
    for lead in range(len(points)):
        pull, total = 0.0, (sizes[lead] + _FLAT_UV) * (len(points) - 1) + 1e-3
        for other in range(len(points)):
            away = peaks[other] - peaks[lead]
            if other != lead and abs(away) < _SAME_PEAK:
                weight = 0.8 * sizes[other] * (1 - away * away / (_SAME_PEAK * _SAME_PEAK))
                pull += weight * away
                total += weight
        points[lead]["t_peak"] += pull / total


@helper
def farthest_t(shape: Floats, at: Row, next_rr: float) -> float:
    """The level of the point that differs most from J+80 ms: Papaloukas's T peak."""
    first, last = _window(at, next_rr)
    st = level_at(shape, at["j"] + 80 / SAMPLE_MS)
    farthest = st
    for i in range(max(first, int(at["j"]) + 20), last + 1):
        level = float(shape[i - 2] + shape[i - 1] + shape[i] + shape[i + 1] + shape[i + 2]) / 5
        if abs(level - st) > abs(farthest - st):
            farthest = level
    return farthest

"""Finding QRS complexes in all leads at once.

Each lead's QRS energy is scaled so that its usual beat has height 1. The leads are then averaged,
each weighted by how far its beats stand above its noise at that moment, so that a bad lead drops
out by itself. A peak of that strength is a beat if it is high enough for its place in the rhythm.
"""

import math

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._front.compiling import helper, kernel
from beatlaw_features._front.layout import BIN, FRAME, RATE_HZ, SLOT, Floats, Table
from beatlaw_features._front.vectors import clamp, quantile

LEVEL_FRAMES = 6

_BINS = FRAME // BIN
_SLOT_BINS = SLOT // BIN
_BINS_PER_S = RATE_HZ / BIN
_REFRACTORY_BINS = 12
_T_BINS = 27
_BLUNT = 0.6
_REALIGN_BINS = 8
_LEAST_LEVEL_UV = 6.0
_BEST_CONTRAST = 20.0
_TALLEST = 2.5

DETECTOR = np.dtype([("last", "i8"), ("height", "f8"), ("t_height", "f8"), ("rr", "f8")])


@kernel
def combine_leads(
    envelope: Floats,
    first_frame: int,
    stop_frame: int,
    origin: int,
    remembered: Floats,
    trust: Floats,
    floor: Floats,
    strength: Floats,
) -> None:
    """Fill the frames of `trust`, `strength` and its noise `floor`. Reads one frame ahead.

    `remembered` is each lead's beat height when it was last clean. It keeps P waves and noise from
    passing for beats in a pause.
    """
    tops = np.empty(LEVEL_FRAMES, np.float32)
    levels = np.empty(len(envelope), np.float32)
    present = np.empty(len(envelope), np.float32)
    weights = np.empty(_SLOT_BINS, np.float32)
    for frame in range(first_frame, stop_frame):
        start = (frame * FRAME - origin) // BIN
        for lead in range(len(envelope)):
            for back in range(LEVEL_FRAMES):
                first = start + (1 - back) * _BINS
                tops[back] = _top(envelope[lead, first : first + _BINS])
            present[lead] = 2 * tops[1]  # falls as soon as the lead comes off
            levels[lead] = quantile(tops, 0.4)
        for first in range(start, start + _BINS, _SLOT_BINS):
            slot = first // _SLOT_BINS
            out = strength[0, first : first + _SLOT_BINS]
            for i in range(_SLOT_BINS):
                out[i] = weights[i] = 0
            noise_sum, weight_sum = 0.0, 0.0
            for lead in range(len(envelope)):
                trust[lead, slot] = 0
                remembered[lead] *= 0.99
                level = max(float(levels[lead]), 0.5 * remembered[lead])
                noise = _noise(envelope[lead, first - _SLOT_BINS : first + 2 * _SLOT_BINS])
                if not (level > _LEAST_LEVEL_UV and noise >= 0):
                    continue
                if levels[lead] > max(6 * noise, 0.3 * remembered[lead]):
                    remembered[lead] += 0.1 * (levels[lead] - remembered[lead])
                seen = present[lead] + 1e-3 if present[lead] < level else level
                contrast = seen / (noise + level / _BEST_CONTRAST + 1.0)
                weight = contrast * contrast
                trust[lead, slot] = weight
                noise_sum += weight * noise / level
                weight_sum += weight
                values = envelope[lead, first:]
                for i in range(_SLOT_BINS):
                    if not math.isnan(values[i]):
                        out[i] += weight * min(values[i] / level, _TALLEST)
                        weights[i] += weight
            floor[0, slot] = noise_sum / weight_sum
            for i in range(_SLOT_BINS):
                out[i] /= weights[i]


@helper
def _top(values: Floats) -> float:
    """The highest value, or NaN if most are missing."""
    top, count = 0, 0
    for i in range(len(values)):
        readable = values[i] >= 0
        top = max(top, int(values[i] * 64) if readable else 0)  # integers vectorise
        count += readable
    return top / 64 if 2 * count > len(values) else math.nan


@helper
def _noise(values: Floats) -> float:
    """The mean of the values below the mean: what lies between the beats."""
    limit = np.float32(math.inf)
    for _ in range(2):
        total, count = np.float32(0), np.float32(0)
        for i in range(len(values)):
            low = values[i] <= limit
            total += values[i] if low else np.float32(0)
            count += np.float32(1) if low else np.float32(0)
        limit = total / count
    return float(limit)


@kernel
def pick_beats(
    slope: Floats,
    trust: Floats,
    strength: Floats,
    floor: Floats,
    first_frame: int,
    stop_frame: int,
    origin: int,
    detector: Table,
    candidates: Table,
    count: int,
) -> int:
    """Append the frames' beats to `candidates` and return their new count. Reads a frame ahead."""
    state, heights = detector[0], strength[0]
    for at in range((first_frame * FRAME - origin) // BIN, (stop_frame * FRAME - origin) // BIN):
        height = float(heights[at])
        if not (height > 0.1 and height > heights[at - 1] and _is_peak(heights, at)):
            continue
        since = (at * BIN + origin - state["last"]) / BIN
        noise = float(floor[0, at // _SLOT_BINS])
        if height < _threshold(heights, at, since, state["rr"], state["height"], noise):
            continue
        last = state["last"] - origin
        if (
            since < _T_BINS
            and height < 1.4 * state["t_height"]
            and _sharpness(slope, trust, at * BIN) < _BLUNT * _sharpness(slope, trust, last)
        ):
            continue  # blunt, and no higher than what follows every beat: a tall T wave
        if since < 2.5 * _BINS_PER_S:
            t_height = 0.0
            for other in range(last // BIN + _REFRACTORY_BINS, min(last // BIN + _T_BINS, at - 6)):
                t_height = max(t_height, heights[other])
            state["t_height"] += 0.15 * (t_height - state["t_height"])
            state["rr"] += 0.15 * clamp(since - state["rr"], -0.5 * state["rr"], state["rr"])
        state["last"], state["height"] = at * BIN + origin, height
        _note(candidates[count:], heights, at, origin, noise)
        count += 1
    return count


@helper
def _sharpness(slope: Floats, trust: Floats, centre: int) -> float:
    """Bend over slope: it grows with the frequency of a wave, whatever its size."""
    bends, slopes = 0.0, 0.0
    for lead in range(len(slope)):
        weight = trust[lead, centre // SLOT]
        for i in range(centre - 14, centre + 16):
            bend = slope[lead, i + 2] - slope[lead, i]
            bends += weight * bend * bend
            slopes += weight * slope[lead, i] * slope[lead, i]
    return math.sqrt(bends / slopes)


@helper
def _is_peak(heights: Floats, at: int) -> bool:
    for away in range(1, _REFRACTORY_BINS + 1):
        if heights[at + away] > heights[at] or heights[at - away] >= heights[at]:
            return False
    return not (math.isnan(heights[at + 1]) or math.isnan(heights[at - 1]))


@helper
def _threshold(
    heights: Floats, at: int, since: float, rr: float, last_height: float, noise: float
) -> float:
    """The height that a peak needs, `since` bins after the last beat."""
    height = heights[at]
    needed = 0.16 + 1.3 * noise
    if height > 1.5:
        return needed
    until, next_height = math.inf, 0.0
    for ahead in range(_REFRACTORY_BINS, _BINS - _REFRACTORY_BINS):
        other = heights[at + ahead]
        if (
            other > 0.9 * height
            and other > heights[at + ahead - 1]
            and _is_peak(heights, at + ahead)
        ):
            until, next_height = ahead, other
            break
    if since + until < 1.3 * rr:  # the rhythm is whole without it
        needed = 0.4 + 2.0 * noise
    elif since > 0.7 * rr and until > 0.7 * rr and since < 1.4 * rr:  # it fills a gap
        needed = min(needed, max(0.12, 2.2 * noise))
    if since < 0.36 * _BINS_PER_S:  # a T wave?
        needed = max(needed, 0.55 * min(last_height, 1.3))
    if until < 0.3 * _BINS_PER_S:  # a P wave?
        needed = max(needed, 0.55 * min(next_height, 1.3))
    return needed


@helper
def _note(candidates: Table, heights: Floats, at: int, origin: int, noise: float) -> None:
    """Place a beat at the centre of its energy, which is steadier than the peak."""
    moment, total = 0.0, 1e-9
    for away in range(-7, 8):
        excess = heights[at + away] - 0.4 * heights[at]
        if excess > 0:
            moment += away * excess
            total += excess
    candidate = candidates[0]
    candidate["found"] = at * BIN + origin
    candidate["centroid"] = candidate["found"] + BIN * moment / total + (BIN - 1) / 2
    candidate["height"] = heights[at]
    candidate["contrast"] = heights[at] / (noise + 0.01)


@kernel
def realign_beats(
    strength: Floats,
    floor: Floats,
    supplied: NDArray[np.int64],
    origin: int,
    detector: Table,
    candidates: Table,
    count: int,
) -> int:
    """Like `pick_beats`, for supplied positions: each moves to the peak within 130 ms of it."""
    state, heights = detector[0], strength[0]
    for position in supplied:
        given = at = (position - origin) // BIN
        for other in range(given - _REALIGN_BINS, given + _REALIGN_BINS + 1):
            if heights[other] > heights[at]:
                at = other
        if at * BIN + origin - state["last"] > _REALIGN_BINS * BIN:
            _note(candidates[count:], heights, at, origin, float(floor[0, at // _SLOT_BINS]))
            state["last"] = candidates[count]["found"]
            candidates[count]["found"] = position
            count += 1
    return count

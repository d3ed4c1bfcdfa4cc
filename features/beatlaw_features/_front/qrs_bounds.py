"""Where the QRS complex of one shape starts and ends, judged from all its leads together.

Each sample counts for or against being inside the complex by its activity: its slope and bend,
against the steepest part of the complex and against the noise. A bound is where the running total
from the centre is highest. The constants were fitted to the tuning part of the QT and Lobachevsky
databases, with ST shifts and tall T waves added.
"""

import math

import numpy as np

from beatlaw_features._front.compiling import helper
from beatlaw_features._front.layout import CENTRE, Floats
from beatlaw_features._front.vectors import clear, mean, quantile

_FIRST, _STOP = CENTRE - 56, CENTRE + 56
_REACH = 50
_PIECES = 13
SCRATCH = _STOP + _REACH

# Towards the onset and the J point: the share of the top activity that still counts as QRS, the
# weight of noise, the vote's zero, how it rises per sample, and a final shift in samples.
_ONSET = (0.05**2, 0.3, 0.13, 0.033, 1.0)
_J = (0.03**2, 0.85, 0.5, 0.009, -1.7)
# What the P wave and the ST segment do is not QRS activity.
_P_WEIGHT, _ST_WEIGHT = 1.3, 0.7


@helper
def qrs_bounds(shape: Floats, weights: Floats, scratch: Floats) -> tuple[float, float]:
    """Indices of the onset and the J point in `shape`, of which leads with weight 0 are ignored."""
    activity, spare = scratch[:_STOP], scratch[_STOP:]
    clear(activity)
    for lead in range(len(shape)):
        if weights[lead] > 0:
            x, out = shape[lead, _FIRST - 4 :], activity[_FIRST:]
            steepest = 1e-3
            for i in range(CENTRE - 20, CENTRE + 20):
                steepest = max(steepest, abs(shape[lead, i + 1] - shape[lead, i - 1]))
            weight = np.float32(weights[lead] / steepest)
            for i in range(len(out)):
                rise, bend = x[i + 5] - x[i + 3], x[i + 8] + x[i] - x[i + 4] - x[i + 4]
                out[i] += weight * (np.float32(2.2) * rise * rise + np.float32(0.25) * bend * bend)
    top, st = 1e-9, math.inf
    for i in range(CENTRE - 20, CENTRE + 20):
        top = max(top, activity[i])
    for piece in range(_PIECES):
        first = _STOP - 8 * (piece + 1)
        spare[piece] = mean(activity[first : first + 8])
        if first > CENTRE:
            st = min(st, spare[piece])
    noise = quantile(spare[:_PIECES], 0.25)
    p_wave = mean(activity[CENTRE - 46 : CENTRE - 28])
    before = _reach(activity[CENTRE::-1], top, noise, _P_WEIGHT * p_wave, _ONSET, spare)
    after = _reach(activity[CENTRE:], top, noise, _ST_WEIGHT * st, _J, spare)
    return CENTRE - max(before, 3.0), CENTRE + max(after, 3.0)


@helper
def _reach(
    activity: Floats,
    top: float,
    noise: float,
    floor: float,
    constants: tuple[float, float, float, float, float],
    totals: Floats,
) -> float:
    share, noise_weight, zero, rise, shift = constants
    limit = share * top + noise_weight * noise + floor
    total, best = 0.0, -math.inf
    for i in range(_REACH):
        total += activity[i] / (activity[i] + limit) - zero - rise * i
        totals[i] = total
        best = max(best, total)
    # A mean over all places nearly as good does not jump between two of them.
    moment, weights = 0.0, 0.0
    for i in range(_REACH):
        if totals[i] > best - 3:
            weight = math.exp(2 * (totals[i] - best))
            moment += weight * i
            weights += weight
    return moment / weights + shift

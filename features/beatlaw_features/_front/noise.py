"""How noisy each beat is in each lead, and whether the lead shows it at all."""

import math

import numpy as np

from beatlaw_features._front.baseline import first_beat_from
from beatlaw_features._front.compiling import helper, kernel
from beatlaw_features._front.layout import CENTRE, FRAME, Floats, Table
from beatlaw_features._front.vectors import add_scaled, clear, quantile

# From 70 to 270 ms after a beat's position.
_ST_FROM, _ST_TO = CENTRE + 18, CENTRE + 66
_QRS_FROM, _QRS_TO = CENTRE - 18, CENTRE + 18
_NEIGHBOURS = 6
_LEAST_LIKENESS = 0.5
_LEAST_QRS_UV = 12.0


@kernel
def judge_noise(beats: Table, shapes: Floats, first: int, stop: int, noise: Floats) -> None:
    """Estimate the noise in µV RMS of some beats. Reads the beats of one frame ahead.

    For a dominant beat it is how much its ST segment and early T wave differ from those of its
    neighbours, so a change that lasts is not noise. Another beat has nothing to be compared with,
    and only its fast noise counts. NaN means that the lead does not show the beat.
    """
    distances = np.empty(_NEIGHBOURS, np.float32)
    usual = np.empty(_QRS_TO - _QRS_FROM, np.float32)
    for i in range(first, stop):
        beat = beats[i]
        horizon = (math.floor(beat["position"] / FRAME) + 2) * FRAME
        latest = min(first_beat_from(beats, i, horizon) - 1, i + _NEIGHBOURS // 2)
        for lead in range(shapes.shape[1]):
            own = shapes[i, lead, _ST_FROM:_ST_TO]
            count = 0
            clear(usual)
            for k in range(latest, -1, -1):
                other = beats[k]
                if count == _NEIGHBOURS or other["position"] < beat["position"] - 4 * FRAME:
                    break
                if k != i and other["dominant"] and other["epoch"] == beat["epoch"]:
                    distances[count] = _distance(own, shapes[k, lead, _ST_FROM:])
                    if not math.isnan(distances[count]):
                        add_scaled(usual, shapes[k, lead, _QRS_FROM:], 1.0)
                        count += 1
            size, likeness = _size_and_likeness(shapes[i, lead, _QRS_FROM:_QRS_TO], usual, count)
            if not size >= _LEAST_QRS_UV:
                noise[i, lead] = math.nan
            elif not beat["dominant"]:
                noise[i, lead] = _roughness(own)
            elif likeness > _LEAST_LIKENESS:
                noise[i, lead] = 0.85 * quantile(distances[:count], 0.35)
            else:
                noise[i, lead] = math.nan


@helper
def _size_and_likeness(qrs: Floats, usual: Floats, count: int) -> tuple[float, float]:
    """The RMS change over 16 ms, and its likeness to that in the sum of `count` neighbours."""
    own = other = both = np.float32(0)
    for i in range(len(qrs) - 4):
        rise, usual_rise = qrs[i + 4] - qrs[i], usual[i + 4] - usual[i]
        own += rise * rise
        other += usual_rise * usual_rise
        both += rise * usual_rise
    larger = max(0.6 * float(own) * count, 0.6 * float(other) / count)
    return math.sqrt(own / (len(qrs) - 4)), float(both) / max(math.sqrt(float(own) * other), larger)


@helper
def _distance(first: Floats, second: Floats) -> float:
    total = np.float32(0)
    for i in range(len(first)):
        total += (first[i] - second[i]) * (first[i] - second[i])
    return math.sqrt(total / len(first))


@helper
def _roughness(values: Floats) -> float:
    total = np.float32(0)
    for i in range(len(values) - 4):
        bend = values[i] + values[i + 4] - values[i + 2] - values[i + 2]
        total += bend * bend
    return math.sqrt(total / (5 * (len(values) - 4)))

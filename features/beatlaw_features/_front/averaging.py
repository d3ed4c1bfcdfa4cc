"""Average beats: the dominant beats within 8 s, each weighted by how clean it is."""

import math

import numpy as np

from beatlaw_features._front.baseline import first_beat_from
from beatlaw_features._front.compiling import helper, kernel
from beatlaw_features._front.layout import CENTRE, RATE_HZ, Floats, Row, Table
from beatlaw_features._front.vectors import add_scaled, clamp, clear, peak_to_peak

_REACH = 8 * RATE_HZ
_LONGEST_REACH_BACK = 30 * RATE_HZ
_NEAR = 3 * RATE_HZ
_FEWEST_BEATS = 4
_LEAST_NOISE_UV = 8.0
_WANTED_ERROR_UV = 10.0
_LEAST_QRS_UV = 50.0
_PROBE = CENTRE + 30

# `error` is the standard error of the ST segment in µV, and NaN where there is no average.
# `next_rr` is the mean distance to the beat after, in samples. `spiked` is a share of the beats.
AVERAGE = np.dtype([("error", "f8"), ("next_rr", "f8"), ("spiked", "f8")])


@kernel
def average_beats(
    beats: Table,
    shapes: Floats,
    noise: Floats,
    first: int,
    stop: int,
    averages: Floats,
    facts: Table,
) -> None:
    """Fill `averages` and `facts` for some beats. In noise the window reaches further back."""
    start, end = 0, first
    for row in range(stop - first):
        beat = beats[first + row]
        start = first_beat_from(beats, start, int(beat["position"]) - _REACH)
        end = first_beat_from(beats, end, int(beat["position"]) + _REACH)
        convincing = False
        for lead in range(shapes.shape[1]):
            count, shown, hidden, inverses = 0, 0, 0, 0.0
            for i in range(start, end):
                is_near = abs(beats[i]["position"] - beat["position"]) <= _NEAR
                if _is_member(beats[i], beat, float(noise[i, lead])):
                    count += 1
                    shown += is_near
                    inverses += 1 / (noise[i, lead] + _LEAST_NOISE_UV)
                elif is_near and beats[i]["dominant"] and not math.isnan(shapes[i, lead, CENTRE]):
                    hidden += math.isnan(noise[i, lead])
            fact = facts[row, lead]
            fact["error"] = fact["next_rr"] = fact["spiked"] = math.nan
            if count >= _FEWEST_BEATS and shown > 0 and shown >= hidden:
                usual_uv = count / inverses
                convincing |= _average(
                    beats[:end],
                    start,
                    beat,
                    shapes,
                    noise,
                    lead,
                    usual_uv,
                    averages[row, lead],
                    fact,
                )
        if not convincing:  # electrode motion alone can mimic a rhythm, but not a clean one
            for lead in range(shapes.shape[1]):
                facts[row, lead]["error"] = math.nan


@helper
def _is_member(other: Row, beat: Row, noise_uv: float) -> bool:
    like = other["epoch"] == beat["epoch"] and other["dominant"]
    return bool(like and not other["premature"] and noise_uv >= 0)


@helper
def _average(
    beats: Table,
    start: int,
    beat: Row,
    shapes: Floats,
    noise: Floats,
    lead: int,
    usual_uv: float,
    average: Floats,
    fact: Row,
) -> bool:
    """Average one lead, and say whether its QRS complex stands far above the noise.

    Only beats far noisier than usual lose weight, because electrode motion can keep step with the
    heart for several beats, which then look clean. For the same reason the error grows when the
    beats scatter more than neighbours differ.
    """
    clear(average)
    count, total, variance, mean_power, squares, next_rr, spiked = 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(len(beats) - 1, -1, -1):
        if i < start and (
            beat["position"] - beats[i]["position"] > _LONGEST_REACH_BACK
            or (count >= 2 * _FEWEST_BEATS and math.sqrt(variance) < _WANTED_ERROR_UV * total)
        ):
            break
        noise_uv = float(noise[i, lead])
        if _is_member(beats[i], beat, noise_uv):
            excess = noise_uv * noise_uv / (4 * usual_uv * usual_uv)
            weight = 1 / (1 + excess * excess)
            add_scaled(average, shapes[i, lead], weight)
            count += 1
            total += weight
            variance += weight * weight * noise_uv * noise_uv
            mean_power += weight * noise_uv * noise_uv
            squares += weight * shapes[i, lead, _PROBE] * shapes[i, lead, _PROBE]
            spiked += beats[i]["spiked"]
            gap = beats[i + 1]["rr"] if i + 1 < len(beats) else beats[i]["usual_rr"]
            next_rr += weight * (min(gap, 2.0 * RATE_HZ) if gap > 0 else RATE_HZ)
    scale = np.float32(1 / total)
    for i in range(len(average)):
        average[i] *= scale
    scatter = squares - total * average[_PROBE] * average[_PROBE]
    error = math.sqrt(variance) / total * clamp(scatter / (mean_power + total), 1.0, 2.0)
    fact["next_rr"], fact["spiked"] = next_rr / total, spiked / count
    size = peak_to_peak(average[CENTRE - 15 : CENTRE + 16]) - _LEAST_QRS_UV
    if size > 6 * error:  # noise alone, in a lead that is off, averages to little more than that
        fact["error"] = error
    return size > max(10 * error, 5 * usual_uv)

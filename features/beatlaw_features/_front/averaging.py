"""Average beats: the dominant beats within 8 s, each weighted by how clean it is."""

import math

import numpy as np

from beatlaw_features._front.baseline import first_beat_from
from beatlaw_features._front.compiling import kernel
from beatlaw_features._front.layout import RATE_HZ, Floats, Table
from beatlaw_features._front.vectors import add_scaled, clear

_REACH = 8 * RATE_HZ
_LONGEST_REACH_BACK = 24 * RATE_HZ
_FEWEST_BEATS = 4
_NOISE_FLOOR_UV = 15.0
_WANTED_ERROR_UV = 15.0

# `error` is the standard error in µV, and NaN where there are too few beats. `next_rr` is the
# mean distance to the beat after, in samples.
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
    end = first
    for row in range(stop - first):
        beat = beats[first + row]
        end = first_beat_from(beats, end, beat["position"] + _REACH)
        for lead in range(shapes.shape[1]):
            average, fact = averages[row, lead], facts[row, lead]
            clear(average)
            count, total, variance, next_rr, spiked = 0, 0.0, 0.0, 0.0, 0.0
            for i in range(end - 1, -1, -1):
                other = beats[i]
                back = beat["position"] - other["position"]
                if back > _LONGEST_REACH_BACK or (
                    back > _REACH
                    and count >= 2 * _FEWEST_BEATS
                    and variance < (_WANTED_ERROR_UV * total) ** 2
                ):
                    break
                if (
                    other["epoch"] != beat["epoch"]
                    or other["premature"]
                    or not other["dominant"]
                    or math.isnan(noise[i, lead])
                ):
                    continue
                power = float(noise[i, lead]) * noise[i, lead]
                weight = 1 / (power + _NOISE_FLOOR_UV**2)
                add_scaled(average, shapes[i, lead], weight)
                count += 1
                total += weight
                variance += weight * weight * power
                spiked += other["spiked"]
                gap = beats[i + 1]["rr"] if i + 1 < end else other["usual_rr"]
                next_rr += weight * (gap if gap < 2 * RATE_HZ else 2 * RATE_HZ if gap > 0 else RATE_HZ)
            scale = np.float32(1 / total)
            for i in range(len(average)):
                average[i] *= scale
            fact["error"] = math.sqrt(variance) / total if count >= _FEWEST_BEATS else math.nan
            fact["next_rr"] = next_rr / total
            fact["spiked"] = spiked / count if count else math.nan

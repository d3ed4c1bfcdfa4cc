"""Reading each beat alone, as the rules of Papaloukas et al. do, and judging its quality."""

import math

import numpy as np

from beatlaw_features._front.compiling import kernel
from beatlaw_features._front.layout import CENTRE, RATE_HZ, SAMPLE_MS, SHAPE, Floats, Table
from beatlaw_features._front.levels import LARGEST_ERROR_UV, angle_deg
from beatlaw_features._front.t_wave import farthest_t, find_t_wave
from beatlaw_features._front.vectors import between, level_at

_ARTEFACT_UV = 100.0
_HALF_QUALITY_UV = 50.0


@kernel
def read_beats(
    beats: Table,
    shapes: Floats,
    noise: Floats,
    signal: Floats,
    origin: int,
    facts: Table,
    average_points: Table,
    points: Table,
    levels: Table,
) -> None:
    """Fill the `levels` and T peaks that come from each beat alone."""
    smooth = np.empty(SHAPE, np.float32)
    for row in range(len(beats)):
        beat = beats[row]
        rr = beat["usual_rr"] if beat["usual_rr"] > 0 else float(RATE_HZ)
        for lead in range(shapes.shape[1]):
            shape, at, out = shapes[row, lead], points[row, lead], levels[row, lead]
            at["t_peak"] = math.nan
            out["quality"], out["artefact"] = 0, 1
            if math.isnan(shape[CENTRE]):
                continue
            start = round(beat["position"]) - origin - CENTRE
            out["isoelectric"] = level_at(signal[lead, start:], at["isoelectric"])
            out["noise"] = noise_uv = noise[row, lead]
            if beat["dominant"]:
                at["t_peak"] = average_points[row, lead]["t_peak"]
            else:
                _, at["t_peak"], _ = find_t_wave(
                    shape, at, rr, float(noise_uv), np.float64(0), smooth
                )
            if noise_uv >= 0:
                out["quality"] = 1 / (1 + noise_uv * noise_uv / _HALF_QUALITY_UV**2)
            if not (noise_uv <= _ARTEFACT_UV and facts[row, lead]["error"] <= LARGEST_ERROR_UV):
                continue
            out["artefact"] = 0
            zero = level_at(shape, at["isoelectric"])
            out["beat_st_j"] = between(shape, at["j"]) - zero
            out["beat_st_60"] = level_at(shape, at["j"] + 60 / SAMPLE_MS) - zero
            out["beat_st_80"] = level_at(shape, at["j"] + 80 / SAMPLE_MS) - zero
            if 60 * RATE_HZ / rr >= 120:
                slope = (out["beat_st_60"] - out["beat_st_j"]) / 0.06
            else:
                slope = (out["beat_st_80"] - out["beat_st_j"]) / 0.08
            out["beat_st_angle"] = angle_deg(slope)
            out["beat_t_amplitude"] = farthest_t(shape, at, facts[row, lead]["next_rr"]) - zero

"""Reading the ST segment, the T wave and the QRS complex off average beats."""

import math

import numpy as np

from beatlaw_features._front.compiling import helper, kernel
from beatlaw_features._front.layout import (
    CENTRE,
    FRAME,
    RATE_HZ,
    SAMPLE_MS,
    SHAPE,
    Floats,
    Row,
    Table,
)
from beatlaw_features._front.t_wave import find_t_wave, steady_t_peaks
from beatlaw_features._front.vectors import between, level_at

LARGEST_ERROR_UV = 50.0
SNAPSHOTS = 32
SNAPSHOT = 64

_SNAPSHOT_FROM = CENTRE - 32
_PAPER_UV_PER_S = 2500.0  # the slope that is 45 degrees at 25 mm/s and 10 mm/mV

_OF_AVERAGE = (
    *("st_level", "st_j", "st_60", "st_80", "st_error", "st_slope", "st_angle", "t_amplitude"),
    *("r_amplitude", "qrs_amplitude", "qrs_area", "qrs_change", "qrs_leap"),
)
OF_BEAT = (
    *("beat_st_j", "beat_st_60", "beat_st_80", "beat_st_angle", "beat_t_amplitude"),
    *("isoelectric", "noise", "quality", "artefact"),
)
LEVELS = np.dtype([(name, "f4") for name in (*_OF_AVERAGE, *OF_BEAT)])


@kernel
def read_averages(
    beats: Table,
    shapes: Floats,
    averages: Floats,
    facts: Table,
    points: Table,
    t_signs: Floats,
    snapshots: Floats,
    snapshot_frames: Floats,
    levels: Table,
) -> None:
    """Fill the `levels` and T peaks that come from average beats, and zero those on their PQ."""
    smooth = np.empty(SHAPE, np.float32)
    sizes = np.empty(averages.shape[1], np.float32)
    peaks = np.empty(averages.shape[1], np.float32)
    for row in range(len(beats)):
        beat = beats[row]
        for lead in range(averages.shape[1]):
            average, fact = averages[row, lead], facts[row, lead]
            at, out = points[row, lead], levels[row, lead]
            at["t_peak"], sizes[lead] = math.nan, 0
            if math.isnan(shapes[row, lead, CENTRE]) or math.isnan(fact["error"]):
                continue
            zero = np.float32(level_at(average, at["isoelectric"]))
            for i in range(SHAPE):
                average[i] -= zero
            amplitude, at["t_peak"], t_signs[lead] = find_t_wave(
                average, at, fact["next_rr"], fact["error"], float(t_signs[lead]), smooth
            )
            sizes[lead] = abs(amplitude)
            out["st_error"] = fact["error"]
            if fact["error"] > LARGEST_ERROR_UV:
                continue
            out["t_amplitude"] = amplitude
            _read_st(average, at["j"], 60 * RATE_HZ / beat["usual_rr"], out)
            _read_qrs(average, at, out)
            frame = int(beat["position"] / FRAME)
            kept, frames, place = snapshots[lead], snapshot_frames[lead], frame % SNAPSHOTS
            _keep_qrs(average, at, kept[place])
            frames[place] = frame
            out["qrs_change"] = _percent_apart(kept, place, _place_40_s_ago(frame, frames))
            out["qrs_leap"] = _percent_apart(kept, place, _place_6_s_ago(frame, frames))
        steady_t_peaks(points[row], sizes, peaks)


@helper
def angle_deg(slope_uv_per_s: float) -> float:
    return 90 - math.degrees(math.atan(slope_uv_per_s / _PAPER_UV_PER_S))


@helper
def _read_st(average: Floats, j: float, rate_bpm: float, out: Row) -> None:
    after_ms = 60 if rate_bpm >= 120 else 64 if rate_bpm >= 110 else 72 if rate_bpm >= 100 else 80
    out["st_j"] = between(average, j)
    out["st_60"] = level_at(average, j + 60 / SAMPLE_MS)
    out["st_80"] = level_at(average, j + 80 / SAMPLE_MS)
    out["st_level"] = level_at(average, j + after_ms / SAMPLE_MS)
    # From J+20 ms, because the last of the QRS complex would pass for a slope.
    slope = (out["st_level"] - level_at(average, j + 20 / SAMPLE_MS)) * 1000 / (after_ms - 20)
    out["st_slope"], out["st_angle"] = slope, angle_deg(slope)


@helper
def _read_qrs(average: Floats, at: Row, out: Row) -> None:
    highest, lowest, total = 0.0, 0.0, 0.0
    for i in range(round(at["onset"]), round(at["j"])):
        highest, lowest = max(highest, average[i]), min(lowest, average[i])
        total += average[i]
    out["r_amplitude"], out["qrs_amplitude"] = highest, highest - lowest
    out["qrs_area"] = total / RATE_HZ


@helper
def _keep_qrs(average: Floats, at: Row, snapshot: Floats) -> None:
    """The line from the onset to the J point is taken off, so that an ST shift counts little."""
    onset, width = at["onset"], at["j"] - at["onset"]
    j_level = between(average, at["j"])
    for i in range(SNAPSHOT):
        share = (_SNAPSHOT_FROM + i - onset) / width
        snapshot[i] = average[_SNAPSHOT_FROM + i] - share * j_level if 0 < share < 1 else 0


@helper
def _place_40_s_ago(frame: int, frames: Floats) -> int:
    """The snapshot of 40 s ago, or else of 30 to 60 s ago; -1 if there is none."""
    for attempt in range(16):
        earlier = frame - (20 + attempt if attempt <= 10 else 30 - attempt)
        if earlier >= 0 and frames[earlier % SNAPSHOTS] == earlier:
            return earlier % SNAPSHOTS
    return -1


@helper
def _place_6_s_ago(frame: int, frames: Floats) -> int:
    """The newest snapshot that is 6 s old or more; -1 if there is none."""
    newest, newest_frame = -1, -1.0
    for place in range(SNAPSHOTS):
        if newest_frame < frames[place] <= frame - 3:
            newest, newest_frame = place, float(frames[place])
    return newest


@helper
def _percent_apart(snapshots: Floats, place: int, earlier_place: int) -> float:
    if earlier_place < 0:
        return math.nan
    now, then = snapshots[place], snapshots[earlier_place]
    apart, size = 0.0, 0.0
    for i in range(SNAPSHOT):
        apart += (now[i] - then[i]) * (now[i] - then[i])
        size += (now[i] * now[i] + then[i] * then[i]) / 2
    return 100 * math.sqrt(apart / size)

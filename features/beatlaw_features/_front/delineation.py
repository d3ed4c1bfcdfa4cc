"""QRS onset, J point and the isoelectric point, held steady from beat to beat."""

import math

import numpy as np

from beatlaw_features._front.compiling import helper, kernel
from beatlaw_features._front.layout import CENTRE, Floats, Row, Table
from beatlaw_features._front.qrs_bounds import SCRATCH, qrs_bounds
from beatlaw_features._front.vectors import between, clamp, level_at, peak_to_peak

_BEFORE_ONSET = 3
_MEMORY_BEATS = 128
_ST_MEMORY_BEATS = 1500
_ST_MOVED_UV = 75.0
_FAR = 7.0
_PATIENCE_BEATS = 24

TRACKER = np.dtype(
    [
        ("epoch", "i8"),
        ("seen", "f8"),
        ("isoelectric", "f8"),
        ("onset", "f8"),
        ("j", "f8"),
        ("st", "f8"),
        ("doubt", "f8"),
    ]
)


@kernel
def delineate(
    beats: Table,
    shapes: Floats,
    averages: Floats,
    facts: Table,
    trackers: Table,
    average_points: Table,
    own_points: Table,
) -> None:
    """Fill in the QRS points of each average beat, and of the beat itself."""
    leads = shapes.shape[1]
    scratch = np.empty(SCRATCH, np.float32)
    weights = np.empty(leads, np.float32)
    for row in range(len(beats)):
        beat = beats[row]
        for lead in range(leads):
            error = facts[row, lead]["error"]
            weights[lead] = 1 / (1 + error * error / 400) if error >= 0 else 0
        onset, j = qrs_bounds(averages[row], weights, scratch)
        for lead in range(leads):
            tracker, points = trackers[lead], average_points[row, lead]
            if tracker["epoch"] != beat["epoch"]:
                tracker["epoch"], tracker["seen"] = beat["epoch"], 0.0
            if weights[lead] > 0:
                _track(tracker, averages[row, lead], onset, j, float(weights[lead]))
            _copy_points(points, tracker)
        alone = False
        for lead in range(leads):
            weights[lead] = not math.isnan(shapes[row, lead, CENTRE])
            alone |= weights[lead] > 0 and not (beat["dominant"] and trackers[lead]["seen"] > 0)
        if alone:
            onset, j = qrs_bounds(shapes[row], weights, scratch)
        for lead in range(leads):
            points = own_points[row, lead]
            if weights[lead] == 0:
                points["isoelectric"] = points["onset"] = points["j"] = math.nan
            elif beat["dominant"] and trackers[lead]["seen"]:
                _copy_points(points, trackers[lead])
            else:
                points["isoelectric"], points["onset"] = onset - _BEFORE_ONSET, onset
                points["j"] = j


@helper
def _copy_points(points: Row, tracker: Row) -> None:
    unknown = 0.0 if tracker["seen"] else math.nan
    points["isoelectric"] = tracker["isoelectric"] + unknown
    points["onset"] = max(tracker["onset"], tracker["isoelectric"]) + unknown
    points["j"] = tracker["j"] + unknown


@helper
def _isoelectric(average: Floats, onset: float) -> float:
    """Just before the onset, or later if that is flatter, as when the P wave runs into the QRS."""
    size = peak_to_peak(average[CENTRE - 15 : CENTRE + 16])
    first = onset - _BEFORE_ONSET
    moment, total = 0.0, 0.0
    for later in range(int(clamp(CENTRE - 5 - first, 1.0, 13.0))):
        place = first + later
        before, after = between(average, place - 2), between(average, place + 2)
        relief = abs(after - before) + 0.3 * abs(after + before - 2 * between(average, place))
        weight = math.exp(-min(200 * relief / size, 200.0) - 0.6 * later)
        moment += weight * place
        total += weight
    return moment / total


@helper
def _track(tracker: Row, average: Floats, onset: float, j: float, weight: float) -> None:
    """Follow the bounds slowly, and not at all while the ST segment is displaced.

    A J point that stays far later is a change of conduction, and starts the tracking afresh.
    """
    isoelectric = _isoelectric(average, onset)
    if tracker["seen"]:
        tracker["doubt"] = tracker["doubt"] + weight if j - tracker["j"] > _FAR else 0.0
    if tracker["seen"] == 0 or tracker["doubt"] > _PATIENCE_BEATS:
        tracker["seen"], tracker["doubt"], tracker["isoelectric"] = 0.0, 0.0, isoelectric
        tracker["onset"], tracker["j"], tracker["st"] = onset, j, 0.0
    st = level_at(average, tracker["j"] + 15) - level_at(average, tracker["isoelectric"])
    tracker["seen"] += weight
    tracker["st"] += (st - tracker["st"]) * weight / min(tracker["seen"], _ST_MEMORY_BEATS)
    moved = (st - tracker["st"]) / _ST_MOVED_UV
    rate = weight / min(tracker["seen"], _MEMORY_BEATS) / (1 + moved * moved * moved * moved)
    tracker["isoelectric"] += rate * clamp(isoelectric - tracker["isoelectric"], -3.0, 3.0)
    tracker["onset"] += rate * clamp(onset - tracker["onset"], -3.0, 3.0)
    tracker["j"] += rate * clamp(j - tracker["j"], -3.0, 3.0)

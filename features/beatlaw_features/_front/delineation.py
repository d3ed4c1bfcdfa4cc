"""QRS onset, J point and the isoelectric point, held steady from beat to beat."""

import math

import numpy as np

from beatlaw_features._front.compiling import helper, kernel
from beatlaw_features._front.layout import CENTRE, Floats, Row, Table
from beatlaw_features._front.qrs_bounds import SCRATCH, qrs_bounds
from beatlaw_features._front.vectors import clamp, level_at

_ISOELECTRIC = 3  # samples before the onset
_MEMORY_BEATS = 128
_ST_MEMORY_BEATS = 1500
_ST_MOVED_UV = 75.0
_FAR = 7.0
_PATIENCE_BEATS = 24

TRACKER = np.dtype(
    [
        ("epoch", "i8"),
        ("seen", "f8"),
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
            points["onset"] = tracker["onset"] if tracker["seen"] else math.nan
            points["j"] = tracker["j"] if tracker["seen"] else math.nan
            points["isoelectric"] = points["onset"] - _ISOELECTRIC
        alone = False
        for lead in range(leads):
            weights[lead] = not math.isnan(shapes[row, lead, CENTRE])
            alone |= weights[lead] > 0 and not (beat["dominant"] and trackers[lead]["seen"] > 0)
        if alone:
            onset, j = qrs_bounds(shapes[row], weights, scratch)
        for lead in range(leads):
            points = own_points[row, lead]
            points["onset"], points["j"] = onset, j
            if weights[lead] == 0:
                points["onset"] = points["j"] = math.nan
            elif beat["dominant"] and trackers[lead]["seen"]:
                points["onset"], points["j"] = trackers[lead]["onset"], trackers[lead]["j"]
            points["isoelectric"] = points["onset"] - _ISOELECTRIC


@helper
def _track(tracker: Row, average: Floats, onset: float, j: float, weight: float) -> None:
    """Follow the bounds slowly, and not at all while the ST segment is displaced."""
    if tracker["seen"]:
        tracker["doubt"] = tracker["doubt"] + weight if j - tracker["j"] > _FAR else 0.0
    if tracker["seen"] == 0 or tracker["doubt"] > _PATIENCE_BEATS:
        tracker["seen"], tracker["doubt"] = 0.0, 0.0
        tracker["onset"], tracker["j"], tracker["st"] = onset, j, 0.0
    st = level_at(average, tracker["j"] + 15) - level_at(average, tracker["onset"] - _ISOELECTRIC)
    tracker["seen"] += weight
    tracker["st"] += (st - tracker["st"]) * weight / min(tracker["seen"], _ST_MEMORY_BEATS)
    moved = (st - tracker["st"]) / _ST_MOVED_UV
    rate = weight / min(tracker["seen"], _MEMORY_BEATS) / (1 + moved * moved * moved * moved)
    tracker["onset"] += rate * clamp(onset - tracker["onset"], -3.0, 3.0)
    tracker["j"] += rate * clamp(j - tracker["j"], -3.0, 3.0)

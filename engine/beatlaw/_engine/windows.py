"""Aggregates over windows of time, of rows and of leads."""

import numpy as np

from beatlaw._engine.reductions import summarise
from beatlaw._engine.rows import Lane
from beatlaw._engine.values import TRUE, Indices, Mask, Values, is_known, only, pick, prefix_sums
from beatlaw._language.plan import Extent, Node

_LIKELY_FIRST_ROWS = 100


def bounds_us(extent: Extent, time_us: Indices) -> tuple[Indices, Indices]:
    """The interval that the window of each row covers."""
    behind_us = {"last": extent.length, "around": extent.length // 2}.get(extent.kind, 0)
    return time_us - behind_us, time_us - behind_us + extent.length


def members(extent: Extent, lane: Lane, rows: Indices) -> tuple[Indices, Indices]:
    """The start and stop, among a lane's rows, of the window of each of `rows`.

    A window always holds its own row: `last` is open at its far end, as `next` and `around` are
    at their late one.
    """
    if extent.in_rows:
        first, stop = lane.stretch
        if extent.kind == "last":
            return np.maximum(rows + 1 - extent.length, first[rows]), rows + 1
        return rows, np.minimum(rows + extent.length, stop[rows])
    from_us, to_us = bounds_us(extent, lane.time_us[rows])
    shift_us = extent.kind == "last"
    return _rows_within(lane, from_us + shift_us, to_us + shift_us)


def _all_members(extent: Extent, lane: Lane) -> tuple[Indices, Indices]:
    shape, last = extent[:3], lane.last_window
    if last is None or last[0] != shape:
        last = lane.last_window = shape, members(extent, lane, np.arange(len(lane)))
    return last[1]


def _rows_within(lane: Lane, from_us: Indices, to_us: Indices) -> tuple[Indices, Indices]:
    return np.searchsorted(lane.time_us, from_us), np.searchsorted(lane.time_us, to_us)


def sliding(node: Node, extent: Extent, lane: Lane, values: Values) -> Values:
    """The aggregate of each row's `last`, `next` or `around` window."""
    starts, stops = _all_members(extent, lane)
    if not extent.in_rows:
        return _timed(node, extent, lane, values, bounds_us(extent, lane.time_us), (starts, stops))
    known_before = prefix_sums(is_known(values))
    enough = _reaches(known_before[stops] - known_before[starts], extent.length, extent)
    return summarise(node.operation, values, starts, stops, enough, float(node.setting or 0))


def between(
    node: Node, extent: Extent, lane: Lane, values: Values, from_us: Indices, to_us: Indices
) -> Values:
    """The aggregate of the rows from each `from_us` until before its `to_us`."""
    return _timed(node, extent, lane, values, (from_us, to_us), _rows_within(lane, from_us, to_us))


def first_readable_row(extent: Extent, lane: Lane, values: Values) -> int | None:
    """Where a `first` window starts: at the first known row that enough known time follows."""
    known = is_known(values)
    rows = np.flatnonzero(known)
    for tried in np.split(rows, [_LIKELY_FIRST_ROWS]):
        bounds = bounds_us(extent, lane.time_us[tried])
        covered_us = lane.time_covered_us(known, bounds, _rows_within(lane, *bounds))
        if len(usable := tried[_reaches(covered_us, extent.length, extent)]):
            return int(usable[0])
    return None


def first(node: Node, extent: Extent, lane: Lane, values: Values) -> Values:
    """The aggregate of the first readable window, from that window's start on."""
    row = first_readable_row(extent, lane, values)
    from_us = lane.time_us[:0] if row is None else lane.time_us[row : row + 1]
    summary = between(node, extent, lane, values, from_us, from_us + extent.length)
    return pick(
        summary, np.where(np.arange(len(lane)) >= (len(lane) if row is None else row), 0, -1)
    )


def across_leads(node: Node, extent: Extent, values: Values) -> Values:
    """The aggregate over the leads at each moment, for `values` of shape (leads, rows)."""
    lead_count, row_count = values.shape
    starts = np.arange(row_count) * lead_count
    enough = _reaches(is_known(values).sum(axis=0), lead_count, extent)
    share = float(node.setting or 0)
    return summarise(node.operation, values.T.ravel(), starts, starts + lead_count, enough, share)


def _timed(
    node: Node,
    extent: Extent,
    lane: Lane,
    values: Values,
    bounds: tuple[Indices, Indices],
    ranges: tuple[Indices, Indices],
) -> Values:
    covered_us = lane.time_covered_us(is_known(values), bounds, ranges)
    enough = _reaches(covered_us, bounds[1] - bounds[0], extent)
    if node.operation == "duration":
        return only(lane.time_covered_us(values == TRUE, bounds, ranges) / 1e6, enough)
    return summarise(node.operation, values, *ranges, enough, float(node.setting or 0))


def _reaches(known: Indices, whole: Indices | int, extent: Extent) -> Mask:
    return np.asarray(known >= whole * extent.known_share * (1 - 1e-12))

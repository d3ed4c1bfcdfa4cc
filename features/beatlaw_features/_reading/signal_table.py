"""A table with a row per sample, as a recording."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._columns import parse_unit
from beatlaw_features._reading.assembly import Piece, assemble, joined, scaled, shifted
from beatlaw_features._reading.leads import Channel, choose_leads, distinct_names, is_ecg_name
from beatlaw_features._reading.limits import MAX_FS_HZ, MIN_FS_HZ
from beatlaw_features._reading.sampling import Sampling, fit_sampling
from beatlaw_features._reading.table import Column, Table
from beatlaw_features._reading.time_column import Times, is_time
from beatlaw_features._recording import Recording

_FEWEST_ROWS_OF_A_COUNTER = 20
_MOST_STRAY_EMPTY_ROWS = 9
_TOLERATED_DRIFT_S = 0.5

Runs = tuple[NDArray[np.integer], NDArray[np.integer]]


def lead_columns(
    table: Table, times: Times | None
) -> tuple[Times | None, list[Column], list[Channel]]:
    """The times, which a counter may stand in for, and the leads' columns, names and units."""
    columns = [column for column in table.columns if not is_time(column) and column.is_numeric]
    counters = [column for column in columns if _only_rises(table, column)]
    columns = [c for c in columns if c not in counters and (c.header or c.cells.notna().any())]
    if times is None and counters:
        times = Times(counters[0], table.numbers(counters[0]), in_seconds=False)
    channels = [_channel(table, column, alone=len(columns) == 1) for column in columns]
    chosen = choose_leads(channels, table.opening)
    names = distinct_names([channel.name for channel in channels])
    leads = [Channel(names[index], channels[index].unit) for index in chosen]
    return times, [columns[index] for index in chosen], leads


def recording_of(table: Table, times: Times | None, name: str, files: Sequence[Path]) -> Recording:
    opening = table.opening
    times, columns, leads = lead_columns(table, times)
    fs_hz, runs = _timing(table, times)
    read_uv = scaled(
        [table.numbers(column) for column in columns],
        [opening.scale_uv(lead.name, lead.unit) for lead in leads],
    )
    lengths = np.diff(runs[0], append=len(table.frame))
    pieces = [
        Piece(int(sample), int(length), shifted(read_uv, int(row)), slice(None))
        for row, sample, length in zip(*runs, lengths, strict=True)
    ]
    n_samples = pieces[-1].start + pieces[-1].n_samples
    if missing := n_samples - len(table.frame):
        opening.warn(f"Rows are missing for {missing / fs_hz:g} s in all; that time is unknown.")
    return assemble(
        opening,
        name=name,
        fs_hz=fs_hz,
        lead_names=[lead.name for lead in leads],
        n_samples=n_samples,
        read_uv=joined(pieces, len(leads)),
        start_time=times.start_time if times else None,
        files=files,
    )


def _channel(table: Table, column: Column, *, alone: bool) -> Channel:
    name, unit = column.name, column.unit
    if not unit and parse_unit(name) in ("mV", "uV"):
        name, unit = "", name
    elif unit and parse_unit(name):
        name = ""
    elif not unit and name.endswith((")", "]")):
        unit = name[max(name.rfind("("), name.rfind("[")) + 1 : -1]
        unit = "" if is_ecg_name(unit) else unit
    # The line above a lone column may be a title, and a title may name the patient.
    if alone and table.row_word == "line" and not (is_ecg_name(name) and _is_one_term(name)):
        name = table.stated.lead_name or "ECG"
    return Channel("" if name.isdecimal() else name, unit or table.stated.unit)


def _is_one_term(name: str) -> bool:
    return all(is_ecg_name(word) or len(word) < 3 for word in name.replace("_", " ").split())


def _only_rises(table: Table, column: Column) -> bool:
    cells = column.cells
    return (
        len(cells) >= _FEWEST_ROWS_OF_A_COUNTER
        and len(table.columns) > 1
        and not column.unit.endswith("V")
        and cells.dtype.kind in "iuf"
        and cells.is_monotonic_increasing
        and bool(np.isfinite(cells.iloc[[0, -1]]).all())
        and cells.iloc[:1000].nunique() > len(cells.iloc[:1000]) / 2
    )


def _timing(table: Table, times: Times | None) -> tuple[float, Runs]:
    opening, stated_hz = table.opening, table.stated.fs_hz
    if times is None:
        return opening.rate_hz(stated_hz), _runs_between_empty_rows(table)
    steps = np.diff(times.values, prepend=times.values[0])
    is_backward = steps < -2 * abs(float(np.median(steps)))
    if is_backward.any() and (times.in_seconds or not (opening.fs_hz or stated_hz)):
        table.refuse_any(is_backward, times.column, "is earlier than the time before it")
    sampling = None if is_backward.any() else fit_sampling(times.values)
    if sampling is None:
        if not (opening.fs_hz or stated_hz):
            raise opening.error(
                "its times are too few or too uneven to tell the sampling rate. "
                "Give it in Hz with --fs (fs_hz)."
            )
        opening.warn("The times are uneven and were not used: rows count as consecutive samples.")
        return opening.rate_hz(stated_hz), (np.zeros(1, int), np.zeros(1, int))
    timed_hz = sampling.rate if times.in_seconds else _rate_of_bare_times_hz(sampling)
    if timed_hz and stated_hz and not opening.fs_hz:
        _require_agreement(table, stated_hz, timed_hz)
    if times.in_seconds and sampling.worst_error > _TOLERATED_DRIFT_S:
        opening.warn(f"The times stray up to {sampling.worst_error:.3g} s from a steady rate.")
    return opening.rate_hz(stated_hz or timed_hz), (sampling.first_rows, sampling.first_samples)


def _require_agreement(table: Table, stated_hz: float, timed_hz: float) -> None:
    if not math.isclose(timed_hz, stated_hz, rel_tol=0.02):
        raise table.opening.error(
            f"it states {stated_hz:g} Hz, but its times give {timed_hz:g} Hz. "
            "Give the right rate with --fs (fs_hz)."
        )


def _rate_of_bare_times_hz(sampling: Sampling) -> float | None:
    """Steps of 0.004 can only be seconds, and of 4,000,000 nanoseconds; 4 could be anything."""
    for per_second in (1.0, 1e9):
        if MIN_FS_HZ <= (rate_hz := sampling.rate * per_second) <= MAX_FS_HZ / 10:
            return round(rate_hz, 6)
    return None


def _runs_between_empty_rows(table: Table) -> Runs:
    """With no times, a long run of empty lines is missing signal; a few are only layout."""
    first_rows = first_samples = np.zeros(1, int)
    if table.row_word == "line":
        empty = np.diff(table.frame.index.to_numpy()) - 1
        before = np.flatnonzero(empty > _MOST_STRAY_EMPTY_ROWS)
        first_rows = np.append(0, before + 1)
        first_samples = first_rows + np.append(0, np.cumsum(empty[before]))
    return first_rows, first_samples

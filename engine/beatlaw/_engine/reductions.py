"""Summaries of many ranges of one array at once, without a loop over the ranges."""

import numpy as np

from beatlaw._engine.ranks import quantiles
from beatlaw._engine.values import TRUE, Indices, Mask, Values, flag, is_known, only, prefix_sums


def summarise(
    function: str, values: Values, starts: Indices, stops: Indices, enough: Mask, share: float
) -> Values:
    """Apply an aggregate to the known values in each `values[start:stop]`.

    The answer is unknown where `enough` is false or no value is known, except that one true value
    settles `any` and one false value `all`. `share` is the quantile that `percentile` takes.
    """
    if len(starts):
        offset = starts.min()
        values, starts, stops = values[offset : stops.max()], starts - offset, stops - offset
    known = is_known(values)
    if not known.all():
        position = prefix_sums(known)
        values, starts, stops = values[known], position[starts], position[stops]
    counts = stops - starts
    enough = enough & (counts > (1 if function == "sd" else 0))

    if function in ("fraction", "count", "any", "all"):
        trues = _sums(values == TRUE, starts, stops)
        if function == "any":
            return flag(trues > 0, enough & (trues == 0))
        if function == "all":
            return flag(enough & (trues == counts), trues < counts)
        return only(trues / np.maximum(counts, 1) if function == "fraction" else trues, enough)

    summary = np.full(len(starts), np.nan)
    if enough.any():
        summary[enough] = _of_numbers(function, values, starts[enough], stops[enough], share)
    return summary


def _of_numbers(
    function: str, values: Values, starts: Indices, stops: Indices, share: float
) -> Values:
    if function in ("min", "max"):
        return _extremes(np.minimum if function == "min" else np.maximum, values, starts, stops)
    counts = stops - starts
    if function in ("median", "percentile"):
        return quantiles(values, starts, stops, 0.5 if function == "median" else share)
    sums = _sums(values, starts, stops)
    if function != "sd":
        return sums if function == "sum" else sums / counts
    centred = (values - values.mean()).astype(np.longdouble)
    totals, squares = prefix_sums(centred, np.longdouble), prefix_sums(centred**2, np.longdouble)
    spread = squares[stops] - squares[starts] - (totals[stops] - totals[starts]) ** 2 / counts
    # Rounding must not give a constant stretch a spread.
    varies = _sums(np.diff(values) != 0, starts, stops - 1) > 0
    return np.asarray(np.sqrt(np.maximum(spread * varies, 0) / (counts - 1)), dtype=np.float64)


def _sums(values: Values, starts: Indices, stops: Indices) -> Values:
    sums = prefix_sums(values, np.int64 if values.dtype == bool else np.longdouble)
    return np.asarray(sums[stops] - sums[starts], dtype=np.float64)


def _extremes(better: np.ufunc, values: Values, starts: Indices, stops: Indices) -> Values:
    """Each range is two overlapping blocks whose width is a power of two."""
    levels = np.frexp(stops - starts)[1] - 1
    extremes = np.empty(len(starts))
    for level in range(levels.max() + 1):
        width, here = 1 << level, levels == level
        extremes[here] = better(values[starts[here]], values[stops[here] - width])
        values = better(values[:-width], values[width:])
    return extremes

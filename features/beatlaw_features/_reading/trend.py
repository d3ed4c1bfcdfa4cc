"""The ST trends (.stf) of the Long-Term ST Database (Jager et al. 2003).

A row has a sample number, then the ST level, reference and deviation of each lead.
"""

from pathlib import Path

import numpy as np

from beatlaw_features._reading.leads import distinct_names, named_leads
from beatlaw_features._reading.limits import MAX_DURATION_S, require_within
from beatlaw_features._reading.options import Opening
from beatlaw_features._reading.paths import header_path, is_file
from beatlaw_features._reading.text_table import read_text_table
from beatlaw_features._reading.wfdb_header import read_header
from beatlaw_features._streams import Stream, Streams

_STREAMS = ("st_level", "st_reference", "st_deviation")
_UV_PER_UNIT = 5.0
_ROW_S = 2.0
_SAMPLES_IN_A_PUBLISHED_ROW = 500


def open_trend(path: Path, opening: Opening) -> Streams:
    table = read_text_table(path, opening)
    n_leads, extra = divmod(len(table.columns) - 1, len(_STREAMS))
    if extra or not n_leads or table.frame.empty:
        raise opening.error(
            f"it has {len(table.columns)} columns. An ST trend has a sample number and then "
            "three for each lead."
        )
    samples, *series = map(table.numbers, table.columns)
    rises = (samples >= 0) & (np.diff(samples.clip(-1, 1e18), prepend=-1) > 0)
    table.refuse_any(~rises, table.columns[0], "is not a sample number above the one before it")
    names, stated_hz, stated_samples, start_time = [""] * n_leads, None, 0, None
    if is_file(header_path(path)):
        header = read_header(path, fallback_fs_hz=opening.fs_hz)
        names = list(header.lead_names) if len(header.signals) == n_leads else names
        stated_hz, stated_samples = header.fs_hz, header.n_samples or 0
        start_time = header.start_time
    elif len(samples) > 1 and np.median(np.diff(samples)) == _SAMPLES_IN_A_PUBLISHED_ROW:
        stated_hz = _SAMPLES_IN_A_PUBLISHED_ROW / _ROW_S
    fs_hz = opening.rate_hz(stated_hz)
    duration_s = max(stated_samples / fs_hz, float(samples[-1]) / fs_hz + _ROW_S)
    require_within(path, "seconds", duration_s, MAX_DURATION_S)
    lead_names = distinct_names(names)
    chosen = named_leads(lead_names, opening) or list(range(n_leads))
    values_uv = np.round(np.clip(series, -1e200, 1e200) * _UV_PER_UNIT, 9)
    values_uv = values_uv.reshape(n_leads, len(_STREAMS), -1)
    return Streams(
        time_s=samples / fs_hz,
        columns={name: Stream(values_uv[chosen, i], "uV") for i, name in enumerate(_STREAMS)},
        lead_names=tuple(lead_names[index] for index in chosen),
        duration_s=duration_s,
        supplied=True,
        warnings=tuple(opening.warnings),
        start_time=start_time,
    )

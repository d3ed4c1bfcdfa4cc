"""Smoothed beats, which look the same whether they were recorded at 50 Hz or at 1,000 Hz.

A Gaussian leaves almost nothing above 25 Hz. It is narrower for a low rate, by the blur that the
samples already have. The front end's fiducial points move with the rate, so the QRS complex is
found anew in the smoothed beat, by thresholds on the running total of its squared slope.
"""

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._front.compiling import kernel
from beatlaw_features._morphology.features import MEASURED

STEP_S = 0.004
SMOOTH_OFFSET_S = np.arange(-45, 101) * STEP_S
QRS_OFFSET_S = np.arange(-9, 10) * 0.008
ST_OFFSET_S = np.arange(16) * 0.008

_SIGMA_S = 0.013
_EDGE_SHARE = 0.01

N_MEASURES = len(MEASURED)


def smoothing_matrix(offset_s: NDArray[np.float64], fs_hz: float) -> NDArray[np.float32]:
    """Takes beats sampled at `offset_s`, from a recording at `fs_hz`, to `SMOOTH_OFFSET_S`."""
    variance_s2 = max(_SIGMA_S**2 - 1 / (12 * fs_hz**2), STEP_S**2)
    exponent = (offset_s[:, np.newaxis] - SMOOTH_OFFSET_S) ** 2 / (2 * variance_s2)
    weights = np.where(exponent < 12, np.exp(-np.minimum(exponent, 12)), 0)
    return np.asarray(weights / weights.sum(axis=0), dtype=np.float32)


@kernel
def _level(beat_uv: NDArray[np.float32], offset_s: float) -> float:
    place = min(max((offset_s - SMOOTH_OFFSET_S[0]) / STEP_S, 0.0), len(beat_uv) - 1.001)
    whole = int(place)
    return float(beat_uv[whole] + (place - whole) * (beat_uv[whole + 1] - beat_uv[whole]))


@kernel
def _delineate(beat_uv: NDArray[np.float32]) -> tuple[float, float, float]:
    """The onset, centre and end of the QRS complex; NaN for a flat or unknown beat."""
    energy = np.zeros(len(beat_uv) - 1)
    centre_s = total = 0.0
    for _ in range(3):
        total = moment = 0.0
        for i in range(len(energy)):
            offset_s = SMOOTH_OFFSET_S[i] + STEP_S / 2
            taper = max(0.0, 1 - ((offset_s - centre_s) / 0.12) ** 4)
            energy[i] = taper * (beat_uv[i + 1] - beat_uv[i]) ** 2
            total += energy[i]
            moment += energy[i] * offset_s
        if not total > 1e-6:
            return np.nan, np.nan, np.nan
        centre_s = moment / total
    onset_s = j_s = so_far = 0.0
    for i in range(len(energy)):
        if energy[i] > 0:
            if so_far < _EDGE_SHARE * total:
                onset_s = SMOOTH_OFFSET_S[i] + STEP_S * (_EDGE_SHARE * total - so_far) / energy[i]
            if so_far < (1 - _EDGE_SHARE) * total:
                j_s = SMOOTH_OFFSET_S[i] + STEP_S * ((1 - _EDGE_SHARE) * total - so_far) / energy[i]
        so_far += energy[i]
    return onset_s, centre_s, j_s


@kernel
def _rms_uv(beat_uv: NDArray[np.float32], zero_uv: float, from_s: float, to_s: float) -> float:
    total = 0.0
    for i in range(12):
        total += (_level(beat_uv, from_s + (i + 0.5) / 12 * (to_s - from_s)) - zero_uv) ** 2
    return float(np.sqrt(total / 12))


@kernel
def measure_smoothed(
    beats_uv: NDArray[np.float32], rate_bpm: NDArray[np.float64]
) -> NDArray[np.float64]:
    """For each beat: the features of MEASURED, then its QRS complex, then its ST segment.

    The beats come lead after lead, and `rate_bpm` holds the heart rates of one lead.
    """
    n_qrs = len(QRS_OFFSET_S)
    table = np.full((len(beats_uv), N_MEASURES + n_qrs + len(ST_OFFSET_S)), np.nan)
    for index in range(len(beats_uv)):
        beat_uv, row, bpm = beats_uv[index], table[index], rate_bpm[index % len(rate_bpm)]
        onset_s, centre_s, j_s = _delineate(beat_uv)
        if np.isnan(centre_s):
            continue
        zero_uv = _level(beat_uv, onset_s - 0.022)
        st_s = 0.08 - 0.02 * min(max((bpm - 100) / 20, 0.0), 1.0)
        row[0] = _level(beat_uv, j_s + st_s) - zero_uv
        row[1] = (_level(beat_uv, j_s + 0.02) - _level(beat_uv, j_s)) / 0.02
        stretch = np.sqrt(60 / min(max(bpm, 50.0), 160.0))
        row[2] = -zero_uv
        for i in range(8):
            row[2] += _level(beat_uv, centre_s + (0.2 + 0.016 * i) * stretch) / 8
        row[3] = row[4] = 0.0
        weight = peak_s = 0.0
        for i in range(len(beat_uv) - 1):
            if onset_s - STEP_S <= SMOOTH_OFFSET_S[i] <= j_s:
                slope = (beat_uv[i + 1] - beat_uv[i]) / STEP_S
                row[3], row[4] = max(row[3], slope), min(row[4], slope)
                # A weighted mean, so that the peak does not jump between equal R and S waves.
                weight += (beat_uv[i] - zero_uv) ** 6
                peak_s += (beat_uv[i] - zero_uv) ** 6 * SMOOTH_OFFSET_S[i]
        peak_s = peak_s / weight if weight > 0 else centre_s
        row[5] = _rms_uv(beat_uv, zero_uv, onset_s, peak_s)
        row[6] = _rms_uv(beat_uv, zero_uv, peak_s, j_s)
        row[7] = 1000 * (j_s - onset_s)
        row[8] = _rms_uv(beat_uv, zero_uv, centre_s - 0.076, centre_s + 0.076)
        row[9] = _level(beat_uv, j_s) - zero_uv
        row[10] = _level(beat_uv, j_s + 0.12) - _level(beat_uv, j_s + 0.016)
        for i in range(n_qrs):
            row[N_MEASURES + i] = _level(beat_uv, centre_s + QRS_OFFSET_S[i]) - zero_uv
        for i in range(len(ST_OFFSET_S)):
            row[N_MEASURES + n_qrs + i] = _level(beat_uv, j_s + ST_OFFSET_S[i]) - zero_uv
    return table

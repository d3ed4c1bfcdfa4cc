"""From samples as recorded to 250 Hz without mains or pacing spikes, and their QRS energy.

Nothing here filters out low frequencies, so the ST segment stays where it is. All filters are
finite, so NaN spreads a little way from unreadable signal and hides the steps at its edges.
"""

import math

import numpy as np

from beatlaw_features._front.compiling import helper, kernel
from beatlaw_features._front.layout import BIN, FRAME, RATE_HZ, Floats
from beatlaw_features._front.vectors import add_scaled, clear, convolve, dot

RAW_MARGIN_S = 1.6

_MARGIN = 32
_PHASES = 128
_MAINS_HZ = (50.0, 60.0)
_LEAST_MAINS_UV = 8.0
_LONGEST_BRIDGE_S = 0.06
_SHORTEST_FLAT_S = 1.5
_SHORTEST_PLATEAU_S = 0.12
_PLATEAU_UV = 1500.0
_LARGEST_UV = 1e7
_LEAST_SPIKE_UV = 250.0


def _bell(sigma: float, reach: int) -> Floats:
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.asarray(bell / bell.sum(), np.float32)


_SMOOTHING = np.array([0.25, 0.5, 0.25], np.float32)
_QRS_BAND = _bell(2.1, 12) - _bell(5.5, 12)  # passes about 8 to 25 Hz
_ENVELOPE = _bell(1.7, 3)


def resampling_taps(fs_hz: float) -> Floats:
    """Lanczos weights for each fraction of a recorded sample."""
    stretch = max(1.0, fs_hz / RATE_HZ)
    lobes = 2 if fs_hz < 100 else 3  # a coarse QRS would ring into the ST segment
    reach = math.ceil(lobes * stretch)
    away = (np.arange(1 - reach, reach + 1) - np.arange(_PHASES + 1)[:, None] / _PHASES) / stretch
    taps = np.sinc(away) * np.sinc(away / lobes) * (np.abs(away) < lobes)
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


def mains_waves(fs_hz: float) -> Floats:
    """Cosine and sine of each mains frequency that the rate can hold, under a 1 s Hann window."""
    index = np.arange(2 * int(fs_hz / 2))
    window = np.sin(np.pi * index / len(index)) ** 2
    waves = [
        window * wave(2 * np.pi * mains_hz * index / fs_hz)
        for mains_hz in _MAINS_HZ
        if 2 * mains_hz + 4 <= fs_hz
        for wave in (np.cos, np.sin)
    ]
    return np.array(waves, np.float32).reshape(len(waves), len(index))


@kernel
def condition(
    raw: Floats,
    raw_origin: int,
    fs_hz: float,
    taps: Floats,
    waves: Floats,
    first_frame: int,
    stop_frame: int,
    origin: int,
    signal: Floats,
    slope: Floats,
    envelope: Floats,
    spikes: Floats,
) -> None:
    """Fill the frames of the four tapes from `raw`."""
    piece = np.empty(int((FRAME / RATE_HZ + 2 * RAW_MARGIN_S) * fs_hz), np.float32)
    hum = np.empty(len(piece), np.float32)
    even = np.empty(FRAME + 2 * _MARGIN, np.float32)
    smooth = np.empty(len(even) - 2, np.float32)
    band = np.empty(FRAME + BIN * (len(_ENVELOPE) - 1), np.float32)
    energy = np.empty(len(band) // BIN, np.float32)
    step = fs_hz / RATE_HZ
    for frame in range(first_frame, stop_frame):
        start = frame * FRAME - origin
        raw_start = math.ceil(frame * FRAME * step - RAW_MARGIN_S * fs_hz)
        place = (frame * FRAME - _MARGIN) * step - raw_start
        frame_spikes = spikes[0, start // BIN : (start + FRAME) // BIN]
        clear(frame_spikes)
        for lead in range(len(raw)):
            _copy_readable(piece, raw[lead, raw_start - raw_origin :], fs_hz)
            _blank_stuck(piece, fs_hz)
            _remove_mains(piece, hum, waves, fs_hz)
            _resample(even, piece, place, step, taps)
            _remove_spikes(even, frame_spikes)
            convolve(smooth, even, _SMOOTHING)
            out, out_slope = signal[lead, start:], slope[lead, start:]
            around = smooth[_MARGIN - 3 :]
            for i in range(FRAME):
                out[i] = around[i + 2]
                rise = around[i + 4] - around[i]
                out_slope[i] = 0 if math.isnan(rise) else rise
            _band_pass(band, even[_MARGIN - 24 :])
            for i in range(len(energy)):
                total = np.float32(0)
                for k in range(BIN):
                    total += band[BIN * i + k] * band[BIN * i + k]
                energy[i] = total / BIN
            out = envelope[lead, start // BIN : (start + FRAME) // BIN]
            convolve(out, energy, _ENVELOPE)
            for i in range(len(out)):
                out[i] = math.sqrt(out[i])


@helper
def _band_pass(out: Floats, values: Floats) -> None:
    """Like `convolve`, and faster because the compiler knows the taps."""
    for i in range(len(out)):
        total = _QRS_BAND[12] * values[i + 12]
        for tap in range(12):
            total += _QRS_BAND[tap] * (values[i + tap] + values[i + 24 - tap])
        out[i] = total


@helper
def _copy_readable(piece: Floats, raw: Floats, fs_hz: float) -> None:
    """Copy, and bridge gaps as short as a clipped R peak."""
    missing = 0
    for i in range(len(piece)):
        readable = abs(raw[i]) < _LARGEST_UV
        piece[i] = raw[i] if readable else np.float32(math.nan)
        missing += not readable
    if missing:
        last = -1
        for i in range(len(piece)):
            if not math.isnan(piece[i]):
                if last >= 0 and i - last - 1 <= _LONGEST_BRIDGE_S * fs_hz:
                    for k in range(last + 1, i):
                        piece[k] = piece[last] + (piece[i] - piece[last]) * (k - last) / (i - last)
                last = i


@helper
def _blank_stuck(piece: Floats, fs_hz: float) -> None:
    """Blank long flat runs, and shorter ones that lie far from the signal on both sides."""
    stride = int(_SHORTEST_PLATEAU_S * fs_hz / 2)
    probe = 0
    while probe + stride < len(piece):
        value = piece[probe]
        first, stop = probe, probe + 1
        if piece[probe + stride] == value:
            while first > 0 and piece[first - 1] == value:
                first -= 1
            while stop < len(piece) and piece[stop] == value:
                stop += 1
            if stop - first >= _SHORTEST_FLAT_S * fs_hz or (
                stop - first >= 2 * stride and _is_plateau(piece, float(value))
            ):
                for i in range(first, stop):
                    piece[i] = math.nan
        probe = max(stop, probe + stride)


@helper
def _is_plateau(piece: Floats, value: float) -> bool:
    above, below, count, total = 0, 0, 0, 0.0
    for i in range(len(piece)):
        if piece[i] > value or piece[i] < value:
            above += piece[i] > value
            below += piece[i] < value
            count += 1
            total += piece[i]
    return (above == 0 or below == 0) and abs(total / count - value) > _PLATEAU_UV


@helper
def _remove_mains(piece: Floats, hum: Floats, waves: Floats, fs_hz: float) -> None:
    """Fit mains in half-overlapping windows and subtract it wherever there is any."""
    width = waves.shape[1]
    found = False
    for start in range(int((RAW_MARGIN_S - 0.7) * fs_hz), int(4.0 * fs_hz), width // 2):
        window = piece[start : start + width]
        for wave in range(0, len(waves), 2):
            cosine = 4 * dot(window, waves[wave]) / width
            sine = 4 * dot(window, waves[wave + 1]) / width
            if cosine * cosine + sine * sine > _LEAST_MAINS_UV**2:
                if not found:
                    clear(hum)
                    found = True
                add_scaled(hum[start : start + width], waves[wave], cosine)
                add_scaled(hum[start : start + width], waves[wave + 1], sine)
    if found:
        add_scaled(piece, hum, -1.0)


@helper
def _resample(even: Floats, piece: Floats, place: float, step: float, taps: Floats) -> None:
    if step == 1:
        same = piece[round(place) :]
        for i in range(len(even)):
            even[i] = same[i]
        return
    width = taps.shape[1]
    for i in range(len(even)):
        whole = int(place + i * step)
        phase = np.uint64((place + i * step - whole) * _PHASES + 0.5)
        first = np.uint64(whole + 1 - width // 2)
        total = np.float32(0)
        for k in range(width):
            total += taps[phase, k] * piece[first + np.uint64(k)]
        even[i] = total


@helper
def _remove_spikes(even: Floats, spikes: Floats) -> None:
    """Cut out peaks of at most 12 ms that are far steeper than the signal beside them."""
    sharp = 0
    for i in range(len(even) - 4):
        sharp += abs(even[i + 2] + even[i + 2] - even[i] - even[i + 4]) > 2 * _LEAST_SPIKE_UV
    if not sharp:
        return
    for i in range(4, len(even) - 4):
        left, right = even[i] - even[i - 2], even[i] - even[i + 2]
        height = min(abs(left), abs(right))
        if height > _LEAST_SPIKE_UV and left * right > 0:
            beside = max(abs(even[i - 2] - even[i - 4]), abs(even[i + 2] - even[i + 4]))
            if height > 5 * beside:
                for k in range(-1, 2):
                    even[i + k] = even[i - 2] + (even[i + 2] - even[i - 2]) * (k + 2) / 4
                if _MARGIN <= i < _MARGIN + FRAME:
                    spikes[(i - _MARGIN) // BIN] = 1

"""Each beat's waveform in a form that depends little on the recorder or the beat finder."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._beat_shape.windows import Floats, bridge_gaps, cut, quantiles
from beatlaw_features._stage import Signal

STEP_S = 0.008
# Outlines run from 320 ms before the middle of the QRS complex to 360 ms after it.
_STEPS = np.arange(-40, 46)
P_WAVE = slice(4, 31)
QRS = slice(28, 53)
ST_T = slice(50, 86)

_LOW_PASS_HZ = 35
_LONGEST_BRIDGE_S = 0.1


class Outlines(NamedTuple):
    """Beats by lead. `uv` has shape (leads, beats, steps), and is 0 where not `readable`."""

    time_s: NDArray[np.float64]
    uv: Floats
    readable: NDArray[np.bool_]
    noise_uv: Floats
    width_ms: Floats

    def part(self, beats: slice) -> "Outlines":
        return Outlines(*(field[beats] if field.ndim == 1 else field[:, beats] for field in self))  # type: ignore[arg-type]

    def followed_by(self, later: "Outlines") -> "Outlines":
        pairs = zip(self, later, strict=True)
        return Outlines(*(np.concatenate(pair, axis=min(pair[0].ndim - 1, 1)) for pair in pairs))


def trace_outlines(clean: Signal, time_s: NDArray[np.float64]) -> Outlines:
    """Low-pass the signal and cut it around the middle of each QRS complex."""
    fs_hz = clean.fs_hz
    places = np.rint((time_s - clean.start_s) * fs_hz).astype(np.intp)
    first = max(0, places[0] - round(fs_hz))
    span_uv = bridge_gaps(
        clean.uv[:, first : places[-1] + round(fs_hz)], round(_LONGEST_BRIDGE_S * fs_hz)
    )
    taps = _low_pass(fs_hz)
    smooth = np.array([np.convolve(lead, taps, mode="same") for lead in span_uv])
    centres = _middles(smooth, places - first, fs_hz)
    whole, offsets = centres.astype(np.intp), np.rint(_STEPS * STEP_S * fs_hz).astype(np.intp)
    uv = cut(smooth, whole, offsets)
    uv += (cut(smooth, whole + 1, offsets) - uv) * (centres - whole)[:, np.newaxis]
    readable = ~np.isnan(uv[..., QRS]).any(axis=2)
    uv -= uv[..., QRS].mean(axis=2, keepdims=True)
    uv[np.isnan(uv)] = 0
    readable &= np.abs(uv[..., QRS]).max(axis=2) > 5
    (noise_uv,) = quantiles(np.abs(np.diff(uv, 2, axis=2)), 0.5)
    return Outlines(time_s, uv, readable, noise_uv, _width_ms(uv))


def _low_pass(fs_hz: float) -> NDArray[np.float32]:
    reach = round(0.04 * fs_hz)
    taps = np.sinc(np.arange(-reach, reach + 1) * 2 * _LOW_PASS_HZ / fs_hz)
    taps *= np.hamming(len(taps))
    return np.asarray(taps / taps.sum(), dtype=np.float32)


def _middles(smooth: Floats, places: NDArray[np.intp], fs_hz: float) -> Floats:
    """Beat finders and annotators mark different points, so move to the slopes' centre of mass."""
    energy = np.nansum((smooth[:, 2:] - smooth[:, :-2]) ** 2, axis=0)
    offsets = np.arange(-round(0.12 * fs_hz), round(0.12 * fs_hz) + 1)
    taper = np.cos(offsets / offsets[-1] * np.pi / 2)
    middles = places.astype(np.float64)
    for _ in range(3):
        places = np.rint(middles).astype(np.intp)
        mass = cut(energy, places - 1, offsets) * taper
        middles = places + mass @ offsets / (mass.sum(axis=1) + 1e-9)
    return middles


def _width_ms(uv: Floats) -> Floats:
    """The time that the QRS complex would take if it moved at its own typical speed throughout."""
    slope = np.abs(np.diff(uv[..., QRS.start - 2 : QRS.stop + 2], axis=2))
    return np.asarray(slope.sum(axis=2) ** 2 / ((slope**2).sum(axis=2) + 1e-9) * STEP_S * 1000)

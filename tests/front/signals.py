"""Two-lead ECGs made of bells, whose true beats and levels are known."""

import numpy as np

from beatlaw_features._core_features import CORE_FEATURES
from beatlaw_features._front import measure
from beatlaw_features._recording import Recording

NAMES = [feature.name for feature in CORE_FEATURES]

# (centre in s after the R peak, width in s, height in µV)
P_WAVE = [(-0.16, 0.022, 110)]
NARROW_QRS = [(-0.026, 0.007, -100), (0.0, 0.010, 1200), (0.026, 0.008, -300)]
WIDE_QRS = [(-0.025, 0.018, 800), (0.025, 0.022, 900)]
T_WAVE = [(0.27, 0.045, 300)]
NORMAL = P_WAVE + NARROW_QRS + T_WAVE
VENTRICULAR = [(0.0, 0.028, -1500), (0.26, 0.06, 600)]
J_S = 0.044


def beat_times(duration_s, rr_s=0.8):
    return np.arange(0.5, duration_s - 0.5, rr_s)


def draw(times_s, duration_s, fs_hz=250, waves=NORMAL):
    wave = np.zeros(round(duration_s * fs_hz))
    for beat_s in times_s:
        at = np.arange(max(0, int((beat_s - 0.4) * fs_hz)), int((beat_s + 0.7) * fs_hz))
        at = at[at < len(wave)]
        for centre_s, width_s, height_uv in waves:
            wave[at] += height_uv * np.exp(-0.5 * ((at / fs_hz - beat_s - centre_s) / width_s) ** 2)
    return np.stack([wave, -0.6 * wave])


def hiss(shape, rms_uv=8, seed=0):
    return np.random.default_rng(seed).normal(0, rms_uv, shape)


def ecg(duration_s, fs_hz=250, waves=NORMAL, times_s=None):
    times_s = beat_times(duration_s) if times_s is None else times_s
    uv = draw(times_s, duration_s, fs_hz, waves)
    return uv + hiss(uv.shape)


def st_shift(times_s, shifts_uv, n_samples, fs_hz=250):
    """Moves the ST segment of each beat, from within the S wave to the T peak."""
    knots_s = (np.asarray(times_s)[:, None] + [J_S - 0.025, J_S + 0.005, 0.2, 0.36]).ravel()
    levels = (np.broadcast_to(shifts_uv, len(times_s))[:, None] * [0, 1, 1, 0]).ravel()
    return np.interp(np.arange(n_samples) / fs_hz, knots_s, levels)


def recording(uv, fs_hz=250):
    uv = np.asarray(uv, np.float32)
    leads = tuple(f"lead {i}" for i in range(len(uv)))
    return Recording("made", fs_hz, leads, uv.shape[1], lambda start, stop: uv[:, start:stop])


def measured(uv, fs_hz=250, **options):
    """The core features by name, with the beats' times as `time_s`."""
    streams = measure(recording(uv, fs_hz), NAMES, **options)
    return {"time_s": streams.time_s} | {n: stream.values for n, stream in streams.columns.items()}


def during(found, name, start_s, stop_s):
    values = found[name][..., (found["time_s"] > start_s) & (found["time_s"] < stop_s)]
    assert values.size, f"no beats from {start_s} to {stop_s} s"
    return values


def assert_beats(found, times_s, within_s=0.02):
    np.testing.assert_allclose(found["time_s"], times_s, atol=within_s, rtol=0)

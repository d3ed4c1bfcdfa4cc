"""ECGs drawn from a string of beat classes."""

import warnings

import numpy as np

from beatlaw_features._front import measure
from tests.front.signals import NARROW_QRS, NORMAL, T_WAVE, VENTRICULAR, draw, hiss, recording

with warnings.catch_warnings(action="ignore"):
    import wfdb

WAVES = {"N": NORMAL, "S": [(-0.13, 0.02, -80), *NARROW_QRS, *T_WAVE], "V": VENTRICULAR}


def drawn(classes, fs_hz=250, rr_s=0.8):
    """The signal and its beat times. Ectopic beats come early, and a pause follows them."""
    before = "N" + classes[:-1]
    shares = [
        0.65 if this != "N" else {"N": 1, "S": 1.1, "V": 1.35}[last]
        for last, this in zip(before, classes, strict=True)
    ]
    times_s = np.cumsum(shares) * rr_s
    labels = np.array(list(classes))
    uv = sum(draw(times_s[labels == name], times_s[-1] + 0.8, fs_hz, WAVES[name]) for name in WAVES)
    return uv + hiss(uv.shape), times_s


def write_record(folder, name, uv, fs_hz, comments=()):
    options = {"fmt": ["16"] * 2, "comments": list(comments), "write_dir": str(folder)}
    with warnings.catch_warnings(action="ignore"):
        wfdb.wrsamp(name, fs_hz, ["mV"] * 2, ["I", "II"], uv.T / 1000, **options)


def write_beats(folder, name, samples, classes):
    with warnings.catch_warnings(action="ignore"):
        wfdb.wrann(name, "atr", np.rint(samples).astype(int), list(classes), write_dir=str(folder))


def features(uv, times_s, names, fs_hz=250):
    streams = measure(recording(uv, fs_hz), names, beat_times_s=times_s)
    return {name: stream.values for name, stream in streams.columns.items()}

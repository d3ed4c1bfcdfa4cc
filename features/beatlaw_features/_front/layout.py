"""The time base and the tables that the steps of the front end share.

Every recording is resampled to 250 Hz and worked through in frames of 2 s that count from its
start. Positions are in those samples. A tape is an array of recent samples, whose first is at the
position `origin`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Table = NDArray[Any]
Row = Any

RATE_HZ = 250
SAMPLE_MS = 4.0
FRAME = 500

# QRS energy is kept per bin, and how far a lead can be trusted per slot.
BIN = 4
SLOT = 100

# A beat's shape is cut from 304 ms before its position to 720 ms after.
SHAPE = 256
CENTRE = 76

# What the detector takes for a beat. `found` decides its frame; the rest is the sorter's.
CANDIDATE = np.dtype(
    [
        ("found", "i8"),
        ("centroid", "f8"),
        ("height", "f8"),
        ("contrast", "f8"),
        ("aligned", "f8"),
        ("likeness", "f8"),
        ("echo", "f8"),
    ]
)

# `epoch` counts changes of the dominant shape: positions compare only within one.
BEAT = np.dtype(
    [
        ("position", "f8"),
        ("rr", "f8"),
        ("usual_rr", "f8"),
        ("knot", "f8"),
        ("epoch", "i8"),
        ("dominant", "?"),
        ("premature", "?"),
        ("spiked", "?"),
    ],
    align=True,
)

# Fiducial points, as indices into a shape.
POINTS = np.dtype([("isoelectric", "f8"), ("onset", "f8"), ("j", "f8"), ("t_peak", "f8")])

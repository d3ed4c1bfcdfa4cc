"""Levenberg-Marquardt within bounds for the cell model, compiled, with an analytic Jacobian.

It moves variables in which the paper's three constraints are plain bounds. For each probe they
are the log of the activation slope, the activation time, the log of the deactivation slope over
the activation slope, and the share of the group's remaining time at which deactivation comes.
"""

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._front.compiling import kernel

Array = NDArray[np.float64]

_MOST_STEPS = 60
_LEAST_GAIN = 0.004


@kernel
def _sigmoid(slope_hz: float, time_s: float, offset_s: Array, out: Array) -> None:
    # Samples are evenly spaced, so each exponential is the last one times a constant.
    decay = np.exp(-slope_hz * (offset_s[0] - time_s))
    factor = np.exp(-slope_hz * (offset_s[1] - offset_s[0]))
    for i in range(len(out)):
        out[i] = decay
        decay *= factor
    for i in range(len(out)):
        out[i] = 1 / (1 + out[i])


@kernel
def curve_and_jacobian(variables: Array, end_s: Array, offset_s: Array) -> tuple[Array, Array]:
    """The model at each sample, and its derivative by each variable: (variables, samples)."""
    n = len(offset_s)
    curve, jacobian = np.zeros(n), np.zeros((len(variables), n))
    on, off = np.empty(n), np.empty(n)
    for group in range(len(end_s)):
        k = variables[9 * group]
        for probe in range(2):
            at, sign = 9 * group + 1 + 4 * probe, 1.0 - 2 * probe
            on_hz, on_s, share = np.exp(variables[at]), variables[at + 1], variables[at + 3]
            off_hz = on_hz * np.exp(variables[at + 2])
            span_s = end_s[group] - on_s
            off_s = on_s + share * span_s
            _sigmoid(on_hz, on_s, offset_s, on)
            _sigmoid(off_hz, off_s, offset_s, off)
            for i in range(n):
                rise = sign * k * on_hz * on[i] * (1 - on[i])
                fall = sign * k * off_hz * off[i] * (1 - off[i])
                jacobian[9 * group, i] += sign * (on[i] - off[i])
                jacobian[at, i] = rise * (offset_s[i] - on_s) - fall * (offset_s[i] - off_s)
                jacobian[at + 1, i] = fall * (1 - share) - rise
                jacobian[at + 2, i] = -fall * (offset_s[i] - off_s)
                jacobian[at + 3, i] = fall * span_s
        for i in range(n):
            curve[i] += k * jacobian[9 * group, i]
    return curve, jacobian


@kernel
def _bounded_step(
    normal: Array, downhill: Array, damping: Array, is_free: NDArray[np.bool_]
) -> Array:
    free = np.flatnonzero(is_free)
    system = np.empty((len(free), len(free)))
    for row, i in enumerate(free):
        for column, j in enumerate(free):
            system[row, column] = normal[i, j]
        system[row, row] += damping[i]
    step = np.zeros(len(downhill))
    step[free] = np.linalg.solve(system, downhill[free])
    return step


@kernel
def solve(
    beat: Array,
    offset_s: Array,
    start: Array,
    low: Array,
    high: Array,
    end_s: Array,
    stiffness: Array,
) -> Array:
    """Minimise the squared residual plus `stiffness` times the squared moves from `start`."""
    variables = start.copy()
    curve, jacobian = curve_and_jacobian(variables, end_s, offset_s)
    cost = np.sum((beat - curve) ** 2)
    damping = 300.0
    for _ in range(_MOST_STEPS):
        normal = jacobian @ jacobian.T
        downhill = jacobian @ (beat - curve) - stiffness * (variables - start)
        is_held = ((variables <= low) & (downhill < 0)) | ((variables >= high) & (downhill > 0))
        while True:
            step = _bounded_step(normal, downhill, stiffness * (1 + damping), ~is_held)
            trial = np.minimum(np.maximum(variables + step, low), high)
            curve, jacobian = curve_and_jacobian(trial, end_s, offset_s)
            trial_cost = np.sum((beat - curve) ** 2) + np.sum(stiffness * (trial - start) ** 2)
            if trial_cost < cost:
                break
            damping = 4 * damping + 1
            if damping > 1e8:
                return variables
        gain, cost, variables = 1 - trial_cost / cost, trial_cost, trial
        if gain < _LEAST_GAIN and damping < 30:
            break
        damping /= 3
    return variables

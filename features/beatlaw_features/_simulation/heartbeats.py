"""When the heart beats, and the dipole that each beat draws.

A beat is a sum of waves, each a fixed shape times a vector. After the J point, time stretches with
the square root of the RR interval.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._simulation.course import GRID_HZ, Course, Floats

TABLE_HZ = 8000.0
QRS_LEAD_S = 0.1
P_LEAD_S = 0.26
_TABLE_S = np.arange(-QRS_LEAD_S, 0.75, 1 / TABLE_HZ)
# Times from the R peak at 60 bpm, for a conducted beat and for a ventricular one.
QRS_ONSET_S = np.array([-0.044, -0.07])
J_POINT_S = np.array([0.046, 0.085])
T_PEAK_S = np.array([0.27, 0.3])

# X to the left, Y to the feet, Z to the back, in µV.
_P_VECTORS = [[25, 80, -35], [60, 50, 25]]
_QRS_VECTORS = [[-120, -60, -130], [230, 150, -340], [1250, 800, 230], [-230, -150, 560]]
_T_VECTOR = [300, 210, -150]
_RESTING_ST_VECTOR = [12, 8, -25]
_VENTRICULAR_QRS_VECTORS = [[150, -120, 60], [700, -750, 350], [900, -1150, 500], [350, -300, 250]]
_VENTRICULAR_T_VECTOR = [-430, 470, -230]
_SHORTEST_COUPLING_S = 0.44
# An early atrial beat resets the sinus node, which then drifts back; in RR intervals.
_ATRIAL_ADVANCE = [0.32, 0.22, 0.17, 0.12, 0.08, 0.04]


def _bell(time_s: Floats, centre_s: float, rise_s: float, fall_s: float | None = None) -> Floats:
    width_s = np.where(time_s < centre_s, rise_s, fall_s or rise_s)
    return np.asarray(np.exp(-0.5 * ((time_s - centre_s) / width_s) ** 2))


def _ventricular_shapes() -> NDArray[np.float32]:
    """Shape (waves, 2, times): four of the QRS, then T, ST and J point; conducted or ectopic."""
    qrs = (
        [(-0.028, 0.0065), (-0.013, 0.0075), (0.0, 0.0095), (0.021, 0.009)],
        [(-0.045, 0.011), (-0.018, 0.016), (0.004, 0.017), (0.042, 0.018)],
    )
    forms = []
    for bells, j_s, t_s, t_rise_s in zip(qrs, J_POINT_S, T_PEAK_S, (0.058, 0.09), strict=True):
        injured = 0.5 + 0.5 * np.tanh((_TABLE_S - j_s + 0.022) / 0.009)
        forms.append(
            [
                *(_bell(_TABLE_S, *bell) for bell in bells),
                injured
                * (_bell(_TABLE_S, t_s, t_rise_s, 0.036) + 0.05 * _bell(_TABLE_S, 0.46, 0.035)),
                injured * (0.5 - 0.5 * np.tanh((_TABLE_S - t_s + 0.005) / 0.045)),
                injured * _bell(_TABLE_S, j_s - 0.04, 1.0, 0.065),
            ]
        )
    return np.array(forms, dtype=np.float32).swapaxes(0, 1)


SHAPES = _ventricular_shapes()
_P_TABLE_S = np.arange(0, P_LEAD_S, 1 / TABLE_HZ) - P_LEAD_S
P_SHAPES = np.array([_bell(_P_TABLE_S, at_s, 0.017) for at_s in (-0.172, -0.138)], np.float32)


@dataclass(frozen=True)
class Heartbeats:
    """Amplitudes have shape (waves, leads, beats) and levels (leads, beats), in µV."""

    time_s: Floats
    beat_class: NDArray[np.str_]
    form: NDArray[np.intp]
    stretch: Floats
    amplitudes_uv: NDArray[np.float32]
    p_amplitudes_uv: NDArray[np.float32]
    heart_rate_bpm: Floats
    st_level_uv: Floats
    st_deviation_uv: Floats


def draw_heartbeats(
    course: Course, from_dipole: Floats, ectopic_fraction: float, rng: np.random.Generator
) -> Heartbeats:
    """Beat whenever the integral of the heart rate passes a whole number."""
    cycles = course.heart_rate_bpm.clip(35, 170).cumsum() / (60 * GRID_HZ)
    sinus_s = np.interp(np.arange(1, cycles[-1]), cycles, course.time_s + 0.5 / GRID_HZ)
    time_s, beat_class = _with_ectopics(sinus_s, ectopic_fraction, rng)
    ventricular = beat_class == "V"

    def at_beats(series: Floats) -> Floats:
        return np.array([np.interp(time_s, course.time_s, row) for row in np.atleast_2d(series)])

    # Repolarisation follows the rate of the last half minute, not of the last beat.
    memory = np.pad(np.gradient(sinus_s), (29, 0), mode="edge")
    rr_s = np.convolve(memory, np.ones(30) / 30, mode="valid")
    stretch = np.sqrt(rr_s)
    breath = at_beats(course.breath)[0]
    turn_deg = rng.normal(0, 6) + at_beats(course.turn_deg)[0] + 2 * breath
    size = rng.uniform(0.9, 1.15) * (1 + 0.035 * breath)

    def in_leads(conducted: object, ectopic: object) -> Floats:
        x, y, z = np.where(ventricular, np.array(ectopic)[:, None], np.array(conducted)[:, None])
        frontal = (x + 1j * y) * np.exp(1j * np.radians(turn_deg))
        return np.asarray(from_dipole @ (size * np.array([frontal.real, frontal.imag, z])))

    amplitudes_uv = np.zeros((len(SHAPES), len(from_dipole), len(time_s)), dtype=np.float32)
    for wave, vectors in enumerate(zip(_QRS_VECTORS, _VENTRICULAR_QRS_VECTORS, strict=True)):
        amplitudes_uv[wave] = in_leads(*vectors)
    t_uv = in_leads(_T_VECTOR, _VENTRICULAR_T_VECTOR)
    j_uv = from_dipole @ at_beats(course.j_point_vector)
    deviation_uv = from_dipole @ at_beats(course.episode_vector)
    level_uv = deviation_uv + from_dipole @ (
        at_beats(course.shift_vector) + np.array(_RESTING_ST_VECTOR)[:, None]
    )
    # The ST wave makes up whatever the T and J waves leave, so the level at the ST point is exact.
    st_point_s = J_POINT_S[0] + np.interp(60 / rr_s, [100, 120], [0.08, 0.06]) / stretch
    t_share, st_share, j_share = (np.interp(st_point_s, _TABLE_S, row) for row in SHAPES[4:, 0])
    st_uv = (level_uv - t_share * t_uv - j_share * j_uv) / st_share
    amplitudes_uv[4:] = t_uv, np.where(ventricular, 0, st_uv), j_uv

    p_sign = np.select([ventricular, beat_class == "S"], [0, -0.7], 1)
    p_uv = (np.array(_P_VECTORS) @ from_dipole.T)[:, :, None] * p_sign
    return Heartbeats(
        time_s=time_s,
        beat_class=beat_class,
        form=ventricular.astype(np.intp),
        stretch=stretch,
        amplitudes_uv=amplitudes_uv,
        p_amplitudes_uv=p_uv.astype(np.float32),
        heart_rate_bpm=at_beats(course.heart_rate_bpm)[0],
        st_level_uv=np.where(ventricular, np.nan, level_uv),
        st_deviation_uv=np.where(ventricular, np.nan, deviation_uv),
    )


def _with_ectopics(
    sinus_s: Floats, fraction: float, rng: np.random.Generator
) -> tuple[Floats, NDArray[np.str_]]:
    """Bring some beats forward: two in three from a ventricle, the rest from the atria."""
    time_s, beat_class = sinus_s.copy(), np.full(len(sinus_s), "N")
    for beat in np.flatnonzero(rng.random(len(sinus_s)) < fraction):
        if not 0 < beat < len(sinus_s) - len(_ATRIAL_ADVANCE) or beat_class[beat - 1] != "N":
            continue
        rr_s = time_s[beat] - time_s[beat - 1]
        if rr_s < 1.2 * _SHORTEST_COUPLING_S:
            continue
        beat_class[beat] = "V" if rng.random() < 2 / 3 else "S"
        advance = np.array([0.37] if beat_class[beat] == "V" else _ATRIAL_ADVANCE)
        time_s[beat : beat + len(advance)] -= advance * min(
            rr_s, (rr_s - _SHORTEST_COUPLING_S) / advance[0]
        )
    return time_s, beat_class

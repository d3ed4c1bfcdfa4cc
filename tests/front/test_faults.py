"""Signal that is missing, stuck or only noise."""

import numpy as np
import pytest

from tests.front.signals import (
    NORMAL,
    P_WAVE,
    VENTRICULAR,
    assert_beats,
    beat_times,
    draw,
    during,
    ecg,
    hiss,
    measured,
    st_shift,
)

TIMES_S = beat_times(120)
DEPRESSED = ecg(120) + st_shift(TIMES_S, -200, 30_000)
GAP = slice(12_500, 15_000)


def outside_gap(times_s):
    return times_s[(times_s < 50) | (times_s > 60)]


@pytest.mark.parametrize("stuck_uv", [np.nan, np.inf, 0, 300, 10_000])
def test_an_unreadable_stretch_has_no_beats_and_leaves_the_rest_alone(stuck_uv):
    broken = DEPRESSED.copy()
    broken[:, GAP] = stuck_uv
    found, whole = measured(broken), measured(DEPRESSED)
    assert_beats(found, outside_gap(TIMES_S))
    for span_s in ((0, 49.5), (60.5, 120)):
        np.testing.assert_allclose(
            during(found, "st_level", *span_s), during(whole, "st_level", *span_s), atol=8
        )
    assert np.isnan(during(found, "rr", 50, 120)[0])
    np.testing.assert_allclose(during(found, "heart_rate", 61, 120), 75, atol=0.5)


def test_brief_saturation_is_not_a_beat():
    broken = ecg(60)
    broken[:, 7615:7675] = 5000
    found = measured(broken)
    assert_beats(found, beat_times(60))
    np.testing.assert_allclose(found["st_level"], 0, atol=15)


def test_clipped_r_peaks_are_still_beats():
    clipped = ecg(60)[:1]
    clipped[clipped > 900] = np.nan
    assert_beats(measured(clipped), beat_times(60))


@pytest.mark.parametrize("left_uv", [np.nan, 0, 3, 40, 600])
def test_a_lead_that_comes_off_is_unknown_and_the_other_goes_on(left_uv):
    broken = DEPRESSED.copy()
    broken[0, 10_000:20_000] = left_uv * hiss(10_000, 1)
    found = measured(broken)
    assert_beats(found, TIMES_S)
    assert np.isnan(during(found, "st_level", 44, 76)[0]).all()
    assert during(found, "artefact", 44, 76)[0].all()
    known = ~np.isnan(found["st_level"])
    assert known[1].all()
    np.testing.assert_allclose(found["st_level"][known], -200, atol=25)


@pytest.mark.parametrize("p_waves", [True, False])
def test_a_true_pause_keeps_its_interval(p_waves):
    uv = ecg(120, times_s=outside_gap(TIMES_S))
    if p_waves:
        uv += draw(np.setdiff1d(TIMES_S, outside_gap(TIMES_S)), 120, waves=P_WAVE)
    found = measured(uv)
    assert_beats(found, outside_gap(TIMES_S))
    assert during(found, "rr", 50, 120)[0] == pytest.approx(11_200, abs=10)


def test_an_ectopic_beat_that_ends_a_long_pause_is_measured_near_itself():
    uv = ecg(120, times_s=TIMES_S[TIMES_S < 60]) + draw([85], 120, waves=VENTRICULAR)
    found = measured(uv)
    assert during(found, "rr", 61, 120) == pytest.approx([25_300], abs=20)
    np.testing.assert_allclose(during(found, "t_peak", 61, 120), 85.26, atol=0.02)


def test_measuring_starts_with_the_first_readable_signal():
    late = DEPRESSED.copy()
    late[:, : 45 * 250 + 100] = 0
    found = measured(late)
    assert_beats(found, TIMES_S[TIMES_S > 45.4])
    np.testing.assert_allclose(found["st_level"], -200, atol=15)


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("smoothing", [1, 12])
def test_an_hour_of_noise_has_no_st_level(leads, smoothing):
    noise = [np.convolve(row, np.ones(smoothing), "same") for row in hiss((2, 900_000), 200)]
    found = measured(np.hstack([DEPRESSED, noise, DEPRESSED])[:leads])
    inside = (found["time_s"] > 125) & (found["time_s"] < 3715)
    assert inside.sum() < 60
    assert np.isnan(found["st_level"][:, inside]).all()
    np.testing.assert_allclose(during(found, "st_level", 3730, 3840), -200, atol=15)


@pytest.mark.parametrize("n_samples", [0, 1, 15_000])
def test_a_flat_recording_has_no_rows(n_samples):
    found = measured(np.zeros((2, n_samples)))
    assert found["st_level"].shape == (2, 0)
    assert found["rr"].shape == (0,)


@pytest.mark.parametrize("n_beats", [0, 1, 3])
def test_too_few_beats_give_no_levels(n_beats):
    times_s = 2 + 0.8 * np.arange(n_beats)
    found = measured(ecg(10, times_s=times_s, waves=NORMAL))
    assert_beats(found, times_s)
    for name in ("st_level", "t_amplitude", "beat_st_80"):
        assert np.isnan(found[name]).all()


def test_a_drop_in_gain_loses_few_beats():
    uv = ecg(120)
    uv[:, 15_000:] /= 5
    found = measured(uv)
    assert len(TIMES_S) - 3 <= len(found["time_s"]) <= len(TIMES_S)
    assert not np.isnan(during(found, "st_level", 80, 120)).any()
